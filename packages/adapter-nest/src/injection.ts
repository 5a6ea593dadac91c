import { createParamDecorator, Inject, type ExecutionContext } from '@nestjs/common'
import { ConfigurationError, type ToggleScope } from '@togglery/core'
import type { PlatformRequest } from './platform.js'

/**
 * The injection token of the API.
 *
 * @example Test.createTestingModule({ imports: [AppModule] }).overrideProvider(TOGGLE_API).useValue(fakeToggles({}))
 */
export const TOGGLE_API: symbol = Symbol.for('togglery.api')

/** The injection token of the request's scope. */
export const TOGGLE_SCOPE: symbol = Symbol.for('togglery.scope')

export function scopeOf(request: PlatformRequest | undefined, user: string): ToggleScope {
  if (request?.toggles) return request.toggles
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    `${user} found no toggles on this request. It needs an HTTP request, and ToggleModule.forRoot() among the imports.`,
  )
}

export const requestOf = (context: ExecutionContext): PlatformRequest | undefined =>
  context.getType() === 'http' ? context.switchToHttp().getRequest() : undefined

/**
 * Injects the API, whose checks know no user unless they are given one.
 *
 * @example constructor(@InjectToggles() private readonly toggles: ToggleApi) {}
 */
export const InjectToggles = (): PropertyDecorator & ParameterDecorator => Inject(TOGGLE_API)

/**
 * Injects the request's scope. Nest then makes the class anew for each request, which the ambient helpers spare you.
 *
 * @example constructor(@InjectToggleScope() private readonly toggles: ToggleScope) {}
 */
export const InjectToggleScope = (): PropertyDecorator & ParameterDecorator => Inject(TOGGLE_SCOPE)

/**
 * Gives a handler the request's scope.
 *
 * @example show(@Toggles() toggles: ToggleScope) {}
 */
export const Toggles: () => ParameterDecorator = createParamDecorator(
  (_data: unknown, context: ExecutionContext) => scopeOf(requestOf(context), '@Toggles()'),
)
