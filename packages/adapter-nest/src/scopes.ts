import { Logger } from '@nestjs/common'
import type { ToggleApi } from '@togglery/core'
import { RequestScopes, type MiddlewareOptions } from '@togglery/core/adapter'
import type { PlatformRequest } from './platform.js'

type Scopes = RequestScopes<PlatformRequest>
type Options = MiddlewareOptions<PlatformRequest>

const TOO_EARLY =
  'A check ran the async context function before a guard had logged the user in, so that request was checked as ' +
  "a guest's. Check after the login, or make the context a plain function."

const userOf = (request: PlatformRequest) => request.user

/** The scopes of one application, and what its last guard has to do for them. */
export class NestScopes extends RequestScopes<PlatformRequest> {
  readonly hasAsyncContext: boolean
  private readonly readAsGuest: WeakSet<PlatformRequest>
  private hasWarned = false

  constructor(api: ToggleApi, options: Options) {
    const { context } = options
    const isAsync = Object.prototype.toString.call(context) === '[object AsyncFunction]'
    const readAsGuest = new WeakSet<PlatformRequest>()
    const noting: Options['context'] = async (request) => {
      if (userOf(request) == null) readAsGuest.add(request)
      return context?.(request)
    }
    const traits = { name: 'ToggleModule', awaitsContext: true }
    super(api, isAsync ? { ...options, context: noting } : options, userOf, traits)
    this.hasAsyncContext = isAsync
    this.readAsGuest = readAsGuest
  }

  override open(...args: Parameters<Scopes['open']>): ReturnType<Scopes['open']> {
    if (this.hasAsyncContext) awaitedBy.set(args[0], this)
    return super.open(...args)
  }

  /** Guards log the user in, so an `async` context is awaited after them, for the handler's synchronous checks. */
  async afterLogin(request: PlatformRequest): Promise<void> {
    if (!this.hasWarned && this.readAsGuest.has(request) && userOf(request) != null) {
      this.hasWarned = true
      new Logger('Togglery').warn(TOO_EARLY)
    }
    await request.toggles.settle([])
  }
}

/** The requests whose context is `async`. Guards are shared by all the applications of a process. */
export const awaitedBy = new WeakMap<object, NestScopes>()
