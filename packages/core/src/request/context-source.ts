import type { MaybeContext } from '../check/scope-state.js'
import type { ToggleApi } from '../api/toggle-api.js'
import { isThenable } from '../values/thenable.js'

/** Says who a request is from. */
export type ContextFunction<Request> = (request: Request) => MaybeContext | PromiseLike<MaybeContext>

const undeclared = (adapter: string) =>
  'The context function returned a promise, which a synchronous check cannot wait for. From now on it is awaited ' +
  `before the handlers. Declare it async, and put ${adapter} after your login middleware.`
const lateLogin = (adapter: string) =>
  `The async context function ran before the user was logged in. Put ${adapter} after your login middleware.`

/** Decides when the application's context function runs: at the first check, or before the handlers. */
export class ContextSource<Request> {
  /** Whether `fetch` must come before the handlers. */
  early: boolean
  private readonly declaredAsync: boolean

  constructor(
    private readonly api: ToggleApi,
    readonly given: ContextFunction<Request>,
    readonly userOf: (request: Request) => unknown,
    private readonly adapter: string,
  ) {
    this.early = this.declaredAsync = Object.prototype.toString.call(given) === '[object AsyncFunction]'
  }

  /** Runs the function now, and gives what stands in for it at the first check. Never rejects. */
  async fetch(request: Request): Promise<ContextFunction<Request>> {
    const { given } = this
    let context: MaybeContext
    try {
      const promised = given(request)
      if (!isThenable(promised)) return given
      context = await promised
    } catch (error) {
      // The scope reports a failed context.
      return () => {
        throw error
      }
    }
    const hadUser = this.userOf(request) != null
    return () => {
      if (hadUser || this.userOf(request) == null) return context
      if (!this.declaredAsync) return given(request)
      this.api.warnOnce(lateLogin(this.adapter))
      return context
    }
  }

  /** Gates and async checks wait for a promise by themselves, so nothing changes until a check could not. */
  missed(): void {
    if (this.declaredAsync) return
    this.early = true
    this.api.warnOnce(undeclared(this.adapter))
  }
}
