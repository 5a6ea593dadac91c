import type { Basis, Route } from '../chain/route.js'
import type { ToggleContext } from '../context/context.js'
import { mergeContext } from '../context/merge.js'
import { ConfigurationError, InvalidInputError, messageOf } from '../errors.js'
import type { ToggleName, ToggleStatus, VariantOf } from '../features/names.js'
import { LIMITS } from '../limits.js'
import { SessionProvider, type SessionEntries } from '../providers/session.js'
import { isRecord } from '../values/json.js'
import { assertName } from '../values/name.js'
import { show } from '../values/show.js'
import { alternatives } from '../values/suggest.js'
import type { Features } from '../write/features.js'
import { ToggleChecks } from './checks.js'
import type { Engine } from './engine.js'
import { Evaluation } from './evaluation.js'
import { Pending } from './inquiry.js'
import { OwnEvaluation } from './own-evaluation.js'
import { ScopeState, type ScopeOptions } from './scope-state.js'

/**
 * One request's or job's view. It keeps each answer that it gave for its own context, so a page never renders half
 * on and half off. A context passed to a check is merged over the scope's.
 */
export class ToggleScope extends ToggleChecks {
  /** @internal */
  readonly state: ScopeState
  private own: OwnEvaluation | undefined = undefined
  /** With sticky overrides in the query: the session that they were last copied to, or null. */
  private stuckTo: object | null | undefined = undefined

  /** @internal */
  constructor(engine: Engine, options: ScopeOptions) {
    super(engine, true)
    this.state = new ScopeState(options)
    if (options.query) this.readQuery()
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
    if (this.stuckTo !== undefined) this.stick()
    this.own?.restart()
  }

  /**
   * Awaits an async context, and the async conditionals behind those names (default: all), so that synchronous
   * checks, as in a template, get their real answers. Does not count as use.
   */
  async settle(names?: readonly ToggleName[]): Promise<void> {
    await this.settled(names, undefined)
  }

  /**
   * Says how the request or job has ended, for the releases of the features that it has checked. Adapters and `when`
   * do so by themselves. Only the first call counts.
   *
   * @example scope.finish({ failed: true })
   */
  finish(outcome: { failed?: boolean } = {}): void {
    const failed: unknown =
      isRecord(outcome) && Object.keys(outcome).every((key) => key === 'failed')
        ? (outcome.failed ?? false)
        : undefined
    if (typeof failed !== 'boolean')
      throw new InvalidInputError(
        'INVALID_INPUT',
        `finish takes { failed: true } or { failed: false }, not ${show(isRecord(outcome) && 'failed' in outcome ? outcome.failed : outcome)}. For an error, pass { failed: true }.`,
      )
    this.state.finish(failed)
  }

  /** Overrides a toggle for this HTTP session, from this check on. Needs the `session` provider. */
  setSessionToggle(name: ToggleName, status: ToggleStatus = true): void {
    assertName(name)
    this.editSession((entries) => entries.set(name, { value: this.wanted(name, status) }))
  }

  /** Switches a toggle on with that variant for this HTTP session, from this check on. Needs the `session` provider. */
  setSessionVariant<Name extends ToggleName>(name: Name, variant: VariantOf<Name>['name']): void {
    assertName(name)
    assertName(variant, "A variant's name")
    const known = [...(this.engine.chain.route(name).basis?.stored?.rules.byName?.keys() ?? [])]
    if (!known.includes(variant)) {
      const problem = `${show(name)} has no stored variant ${show(variant)}. ${alternatives(variant, known)}`
      throw new InvalidInputError('INVALID_INPUT', problem)
    }
    this.editSession((entries) => entries.set(name, { value: true, variant }))
  }

  /** Drops one session override, or all. */
  clearSessionToggle(name?: ToggleName): void {
    this.editSession((entries) => (name === undefined ? entries.clear() : entries.delete(name)))
  }

  /** @internal */
  get options(): ScopeOptions {
    return this.state.options
  }

  /** @internal For a gate: like `isActiveAsync`, with a promise only when there is something to wait for. */
  isActiveSoon(name: string): boolean | Promise<boolean> {
    const route = this.engine.chain.route(name)
    const own = this.evaluation(undefined, route) as OwnEvaluation
    const waits = own.answer(route).basis.failure?.cause instanceof Pending
    const active = waits ? this.isActiveAsync(name) : this.isActive(name)
    own.expectLogin()
    return active
  }

  /** @internal Why the answer that this scope gave for the name is no real one, if it is not. */
  whyUnknown(name: string): string | undefined {
    const { link, definition, unread, failure }: Basis = this.evaluation(undefined).answer(
      this.engine.chain.route(name),
    ).basis
    if (failure) return `its check failed: ${messageOf(failure.cause)}`
    if (definition?.problem) return `it is broken: ${definition.problem}`
    if (link) return undefined
    if (unread) return 'its store has not been read yet'
    const advice =
      'A job depends on it, and no provider defines it, so it counts as off. Add it, to say that this is meant.'
    this.engine.chain.reporter.doubt(name, advice)
    return undefined
  }

  /** @internal */
  protected evaluation(context: ToggleContext | undefined, route?: Route): Evaluation {
    let { own } = this
    if (own === undefined) {
      if (this.stuckTo !== undefined) this.stick()
      own = this.own = new OwnEvaluation(this.engine.chain, this.state)
    }
    if (own.unsure) own.readContext(context == null ? route : undefined)
    if (context == null || own.pending) return own
    return new Evaluation(this.engine.chain, mergeContext(own.context, context), this.state)
  }

  private featuresOf(provider: string | undefined): Features {
    return this.manager(provider, () => this.own?.forget())
  }

  private readQuery(): void {
    for (const provider of this.engine.chain.queries) {
      if (provider.overrides(this.state).size === 0) continue
      this.state.overridden()
      if (provider.sticky) this.stuckTo = null
    }
    if (this.stuckTo === null) this.stick()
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
        for (const [name, override] of provider.overrides(this.state)) {
          entries.delete(name)
          entries.set(
            name,
            typeof override === 'string' ? { value: true, variant: override } : { value: override },
          )
        }
      }
      // A visitor must not be able to grow a session without end: the oldest go.
      for (const name of entries.keys()) if (entries.size > LIMITS.overridesPerRequest) entries.delete(name)
    })
  }

  private editSession(change: (entries: SessionEntries) => void): void {
    const provider = this.engine.chain.session
    const { session } = this.state
    if (!provider || !session) {
      const fix = provider
        ? 'this request has no HTTP session. Add session middleware'
        : "there is no { driver: 'session' } in providers"
      throw new ConfigurationError('INVALID_CONFIGURATION', `A session toggle cannot be changed: ${fix}.`)
    }
    provider.edit(session, change)
    this.own?.forget()
  }
}
