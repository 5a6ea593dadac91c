import { Inject, Scope, type DynamicModule, type FactoryProvider, type Provider } from '@nestjs/common'
import { DiscoveryModule, DiscoveryService, HttpAdapterHost, REQUEST } from '@nestjs/core'
import { ConfigurationError, type ToggleApi } from '@togglery/core'
import type { MiddlewareOptions } from '@togglery/core/adapter'
import { routeAdmin } from './controllers.js'
import { guardLast } from './guard.js'
import { scopeOf, TOGGLE_API, TOGGLE_SCOPE } from './injection.js'
import { openScopes, wildcardOf, type PlatformRequest } from './platform.js'
import { NestScopes } from './scopes.js'

/** The options of {@link ToggleModule}. `Request` is Express's request or Fastify's, as in Nest's own `getRequest()`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- only the application knows its platform and its user
export interface ToggleModuleOptions<Request = any> extends MiddlewareOptions<Request> {
  /**
   * The API, or a function that makes it. The module closes one that it has made, and does not call the function in a
   * test that overrides `TOGGLE_API`.
   */
  toggles: ToggleApi | (() => ToggleApi | Promise<ToggleApi>)
}

/** The options of `ToggleModule.forRootAsync`. */
export interface ToggleModuleAsyncOptions {
  imports?: DynamicModule['imports']
  inject?: FactoryProvider['inject']
  useFactory: (...injected: never[]) => ToggleModuleOptions | Promise<ToggleModuleOptions>
}

const OPTIONS = Symbol('the options of ToggleModule')

/** The APIs that a module has made, and so must close. */
const made = new WeakSet<ToggleApi>()

async function provideApi(options: ToggleModuleOptions | undefined): Promise<ToggleApi> {
  const given = options?.toggles
  const toggles = typeof given === 'function' ? await given() : given
  if (typeof toggles?.ready !== 'function') {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      'The option "toggles" of ToggleModule must be the result of createToggleApi(), or a function that gives it.',
    )
  }
  if (toggles !== given) made.add(toggles)
  await toggles.ready()
  return toggles
}

function withOptions(options: Provider, imports: DynamicModule['imports'] = []): DynamicModule {
  const provideScope = (request: PlatformRequest | undefined) => scopeOf(request, '@InjectToggleScope()')
  return {
    module: ToggleModule,
    global: true,
    imports: [DiscoveryModule, ...imports],
    providers: [
      options,
      { provide: TOGGLE_API, inject: [OPTIONS], useFactory: provideApi },
      { provide: TOGGLE_SCOPE, scope: Scope.REQUEST, inject: [REQUEST], useFactory: provideScope },
    ],
    exports: [TOGGLE_API, TOGGLE_SCOPE],
  }
}

/**
 * Gives each request its scope as `request.toggles`, and the ambient helpers, and lets every module inject the API.
 *
 * @example ToggleModule.forRoot({ toggles: loadToggleApi, context: (request) => ({ user_id: request.user?.id }) })
 */
export class ToggleModule {
  static forRoot(options: ToggleModuleOptions): DynamicModule {
    return withOptions({ provide: OPTIONS, useFactory: () => options })
  }

  static forRootAsync({ imports, inject = [], useFactory }: ToggleModuleAsyncOptions): DynamicModule {
    if (typeof useFactory !== 'function') {
      const problem = 'ToggleModule.forRootAsync needs "useFactory", a function that gives the options.'
      throw new ConfigurationError('INVALID_CONFIGURATION', problem)
    }
    return withOptions({ provide: OPTIONS, inject, useFactory: useFactory as () => unknown }, imports)
  }

  readonly #scopes: NestScopes

  /** @internal */
  constructor(
    private readonly toggles: ToggleApi,
    { toggles: _given, ...options }: ToggleModuleOptions,
    private readonly host: HttpAdapterHost,
    private readonly discovery: DiscoveryService,
  ) {
    this.#scopes = new NestScopes(toggles, options)
  }

  /** @internal Nest calls this before it adds the modules' middleware and routes. */
  configure(): void {
    const { httpAdapter } = this.host
    openScopes(httpAdapter, this.#scopes)
    routeAdmin(wildcardOf(httpAdapter))
    for (const { metatype } of this.discovery.getControllers()) {
      if (metatype) guardLast(metatype, this.#scopes.hasAsyncContext)
    }
  }

  /** @internal */
  async onApplicationShutdown(): Promise<void> {
    if (made.has(this.toggles)) await this.toggles.close()
  }
}

for (const [index, token] of [TOGGLE_API, OPTIONS, HttpAdapterHost, DiscoveryService].entries()) {
  Inject(token)(ToggleModule, undefined, index)
}
