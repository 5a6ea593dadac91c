import type { Chain } from '../chain/chain.js'
import type { Route } from '../chain/route.js'
import { NO_CONTEXT, userIdOf, type ToggleContext } from '../context/context.js'
import { messageOf, ToggleError } from '../errors.js'
import { isThenable } from '../values/thenable.js'
import { Evaluation } from './evaluation.js'
import { Pending } from './inquiry.js'
import type { MaybeContext, ScopeState } from './scope-state.js'

function userOf(context: ToggleContext): unknown {
  try {
    return userIdOf(context)
  } catch {
    // The rule that reads it fails again, and reports it.
    return context
  }
}

/**
 * The evaluation for a scope's own context. A check may come before the login middleware, so a context function is
 * asked again for as long as a login may still follow. The answers that were given stand.
 */
export class OwnEvaluation extends Evaluation {
  /**
   * When the context has to be read: `now`, for any check; `again`, for the next one that needs it; `atLogin`, when
   * the adapter sees a user. Undefined: it is final.
   */
  unsure: 'now' | 'again' | 'atLogin' | undefined = 'now'
  private isAsync = false
  private failed = false

  constructor(chain: Chain, scope: ScopeState) {
    super(chain, NO_CONTEXT, scope)
  }

  /** `route`: the one name that is about to be answered. */
  readContext(route: Route | undefined): void {
    const { options } = this.scope
    const isFirst = this.unsure === 'now'
    if (!isFirst) {
      const needless =
        route && ((typeof route.shortcut === 'boolean' && !route.askFirst) || this.find(route)?.given)
      if (needless || this.pending || (this.unsure === 'atLogin' && !options.isLoggedIn?.())) return
    }
    this.unsure = undefined
    const { context } = options
    if (typeof context !== 'function') return this.take(context)
    const user = isFirst ? undefined : userOf(this.context)
    try {
      this.take((context as (request: unknown) => MaybeContext)(options.request))
    } catch (error) {
      this.fail(error)
    }
    if (!isFirst && (this.pending || userOf(this.context) !== user)) {
      this.forgetUngiven()
      this.calls = undefined
    }
    if (!this.isAsync && userOf(this.context) == null) this.unsure = 'again'
    else if (options.isLoggedIn?.() === false) this.unsure = 'atLogin'
  }

  /** After a gate, which may stand before a login that neither the context nor the adapter shows. */
  expectLogin(): void {
    if (!this.isAsync && typeof this.scope.options.context === 'function') this.unsure = 'again'
  }

  /** Forgets all, and reads the context again unless it is async. */
  restart(): void {
    if (this.pending) return
    this.forget()
    this.calls = undefined
    if (!this.isAsync) this.unsure = 'now'
  }

  private take(given: MaybeContext | PromiseLike<MaybeContext>): void {
    if (isThenable(given)) this.await(given as PromiseLike<MaybeContext>)
    else this.context = given ?? NO_CONTEXT
  }

  private await(given: PromiseLike<MaybeContext>): void {
    const arrive = (context: MaybeContext) => void (this.context = context ?? NO_CONTEXT)
    const arrival = Promise.resolve(given)
      .then(arrive, (error: unknown) => this.fail(error))
      .finally(() => (this.pending = undefined))
    this.isAsync = true
    this.pending = new Pending(arrival, 'context')
  }

  private fail(cause: unknown): void {
    this.context = NO_CONTEXT
    if (this.failed) return
    this.failed = true
    const message = `The context function failed, so this request is checked as a guest's: ${messageOf(cause)}`
    this.chain.reporter.error(new ToggleError('CHECK_FAILED', message, { cause }))
  }
}
