import { contextFor, mergeContext, NO_CONTEXT, userIdOf, type ToggleContext } from '../context/context.js'
import { idText, type EntityLike } from '../context/entity.js'
import { ConfigurationError, messageOf, ToggleError } from '../errors.js'
import { Features } from '../write/features.js'
import { LIMITS } from '../limits.js'
import { SessionProvider } from '../providers/session.js'
import { assertName } from '../values/name.js'
import { parseBoolean } from '../values/parse-boolean.js'
import { isThenable } from '../values/thenable.js'
import { ToggleChecks, type Engine } from './checks.js'
import { Evaluation, Pending } from './evaluation.js'
import type { ToggleName, ToggleStatus } from '../features/names.js'
import { ScopeState, type ScopeOptions } from './scope-state.js'

/**
 * One request's or job's view. It keeps each answer that it gave for its own context, so a page never renders half
 * on and half off. A context passed to a check is merged over the scope's.
 */
export class ToggleScope extends ToggleChecks {
  private readonly state: ScopeState
  private own: Evaluation | undefined = undefined
  private contextIsAsync = false
  private stickyDue = false
  private stuckTo: object | undefined = undefined

  /** @internal */
  constructor(engine: Engine, options: ScopeOptions) {
    super(engine)
    this.state = new ScopeState(options)
    if (!options.query) return
    for (const provider of engine.chain.queries) {
      if (provider.overrides(this.state).size === 0) continue
      this.state.overridden()
      this.stickyDue ||= provider.sticky
    }
    if (this.stickyDue) this.stick()
  }

  override isActive(name: ToggleName, context?: ToggleContext): boolean {
    const own = (this.own ??= this.open())
    const route = this.engine.chain.routes.get(name)
    if (
      context === undefined &&
      route?.shortcut !== undefined &&
      route.path?.askFirst.length === 0 &&
      !own.pending
    ) {
      try {
        const { link, active } = own.answerQuickly(name, route.path, route.shortcut)
        return route.count(link ? active : null)
      } catch {
        // The long way fails again, and reports it.
      }
    }
    return super.isActive(name, context)
  }

  override isActiveFor(name: ToggleName, entity: EntityLike): boolean {
    const context = contextFor(entity)
    const viewer = idText(userIdOf(this.evaluation(undefined).context))
    // Someone else does not have the role of the scope's user.
    const isOther = viewer !== undefined && 'user_id' in context && idText(context.user_id) !== viewer
    return this.isActive(name, isOther ? { ...context, role: undefined } : context)
  }

  /** Like the API's, but checks take this scope's context, and a write is seen by this scope at once. */
  get features(): Features {
    return this.featuresOf(undefined)
  }

  featuresIn(provider: string): Features {
    return this.featuresOf(provider)
  }

  /** Forgets the answers, and reads the context again unless it is async: call it after a login. */
  refresh(): void {
    const { own } = this
    if (own?.pending) return
    this.own =
      own && this.contextIsAsync ? new Evaluation(this.engine.chain, own.context, this.state) : undefined
  }

  /**
   * Awaits an async context, and the async conditionals behind those names (default: all), so that synchronous
   * checks, as in a template, get their real answers. Does not count as use.
   */
  async settle(names?: readonly ToggleName[]): Promise<void> {
    await this.settled(names, undefined)
  }

  /** Overrides a toggle for this HTTP session, from this check on. Needs the `session` provider. */
  setSessionToggle(name: ToggleName, status: ToggleStatus = true): void {
    assertName(name)
    this.editSession((entries) => entries.set(name, parseBoolean(status)))
  }

  /** Drops one session override, or all. */
  clearSessionToggle(name?: ToggleName): void {
    this.editSession((entries) => (name === undefined ? entries.clear() : entries.delete(name)))
  }

  /** @internal */
  get options(): ScopeOptions {
    return this.state.options
  }

  /** @internal */
  protected evaluation(context: ToggleContext | undefined): Evaluation {
    const own = (this.own ??= this.open())
    if (context == null || own.pending) return own
    return new Evaluation(this.engine.chain, mergeContext(own.context, context), this.state)
  }

  private featuresOf(provider: string | undefined): Features {
    const { link, store } = this.engine.providers.store(provider)
    return new Features(
      store,
      (name, context) => this.useAlone(link, name, context),
      () => this.own?.forgetAnswers(),
    )
  }

  private open(): Evaluation {
    const { chain } = this.engine
    const { context, request } = this.state.options
    if (this.stickyDue) this.stick()
    let given
    try {
      given = typeof context === 'function' ? context(request) : context
    } catch (error) {
      given = this.contextFailed(error)
    }
    if (!isThenable(given)) return new Evaluation(chain, given ?? NO_CONTEXT, this.state)
    this.contextIsAsync = true
    const arrival = Promise.resolve(given as PromiseLike<ToggleContext | undefined>)
      .catch((error: unknown) => this.contextFailed(error))
      .then((arrived) => (this.own = new Evaluation(chain, arrived ?? NO_CONTEXT, this.state)))
    return new Evaluation(chain, NO_CONTEXT, this.state, new Pending(arrival, 'context'))
  }

  private contextFailed(cause: unknown): undefined {
    const message = `The context function failed, so this request is checked as a guest's: ${messageOf(cause)}`
    this.engine.chain.reporter.error(new ToggleError('CHECK_FAILED', message, { cause }))
  }

  /** Tried again at the first check, because session middleware may come after ours. */
  private stick(): void {
    const { chain } = this.engine
    const { session } = this.state
    // koa-session hands out a stand-in until it has read its store.
    if (!session || session === this.stuckTo) return
    this.stuckTo = session
    ;(chain.session ?? new SessionProvider({})).edit(session, (entries) => {
      for (const provider of chain.queries.filter(({ sticky }) => sticky).reverse()) {
        for (const [name, active] of provider.overrides(this.state)) {
          entries.delete(name)
          entries.set(name, active)
        }
      }
      // A visitor must not be able to grow a session without end: the oldest go.
      for (const name of entries.keys()) if (entries.size > LIMITS.overridesPerRequest) entries.delete(name)
    })
  }

  private editSession(change: (entries: Map<string, unknown>) => void): void {
    const provider = this.engine.chain.session
    const { session } = this.state
    if (!provider || !session) {
      const fix = provider
        ? 'this request has no HTTP session. Add session middleware'
        : "there is no { driver: 'session' } in providers"
      throw new ConfigurationError('INVALID_CONFIGURATION', `A session toggle cannot be changed: ${fix}.`)
    }
    provider.edit(session, change)
    this.own?.forgetAnswers()
  }
}
