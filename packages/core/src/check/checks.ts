import type { Link } from '../chain/link.js'
import type { Basis, Route } from '../chain/route.js'
import { contextFor, NO_CONTEXT, type ToggleContext } from '../context/context.js'
import type { EntityLike } from '../context/entity.js'
import { ConfigurationError } from '../errors.js'
import type { FallbackOf, ToggleName, ToggleStatus, ValueOf, VariantOf } from '../features/names.js'
import type { Conditional, ConditionalOptions } from '../providers/conditional.js'
import type { Variant } from '../rules/variants.js'
import { escapeForScript } from '../values/json.js'
import { parseBooleanOrNull } from '../values/parse-boolean.js'
import { show } from '../values/show.js'
import { Features } from '../write/features.js'
import { convert } from './conversion.js'
import type { Engine } from './engine.js'
import { Evaluation } from './evaluation.js'
import { explain, type Explanation } from './explanation.js'
import { Pending } from './inquiry.js'
import { NO_SCOPE } from './scope-state.js'
import { hasPrerequisites, serve, serveFor } from './serve.js'
import { checked, namesIn, use } from './use.js'

/** One provider alone. */
export interface ProviderChecks {
  isActive(name: ToggleName, context?: ToggleContext): boolean
  getNames(): string[]
  getToggles(context?: ToggleContext): Map<string, boolean>
  refresh(): Promise<void>
}

/** The `conditional` provider alone. */
export interface ConditionalChecks extends ProviderChecks {
  /** The API's `setConditional`. */
  setToggle<Request = unknown>(
    name: string,
    conditional: Conditional<Request>,
    options?: ConditionalOptions,
  ): this
}

const isBlank = (value: unknown) =>
  value == null ||
  (typeof value === 'string' && value.trim() === '') ||
  (Array.isArray(value) && value.length === 0)

/**
 * The checks, which the API and every scope have. The first provider that defines a name decides, and a name that
 * none defines is off. No check does I/O.
 */
export abstract class ToggleChecks {
  /** @internal */
  protected readonly engine: Engine

  /** The chain's index, where no answer has to be remembered: outside a scope. */
  private readonly shortcuts: Record<string, Route | undefined> | undefined

  /** @internal */
  constructor(engine: Engine, remembers: boolean) {
    this.engine = engine
    this.shortcuts = remembers ? undefined : engine.chain.byName
  }

  /** @internal `route`: the one name that is about to be answered, if only its answer is wanted. */
  protected abstract evaluation(context: ToggleContext | undefined, route?: Route): Evaluation

  isActive(name: ToggleName, context?: ToggleContext): boolean {
    const known = typeof name === 'string' ? this.shortcuts?.[name] : undefined
    if (known !== undefined) {
      const active = known.decide(context ?? NO_CONTEXT)
      if (active !== undefined) return known.count(active, known.defined)
    }
    const route = this.engine.chain.route(name)
    const evaluation = this.evaluation(context, route)
    return use(route, evaluation.answer(route), evaluation, undefined)
  }

  isInactive(name: ToggleName, context?: ToggleContext): boolean {
    return !this.isActive(name, context)
  }

  /** Whether the toggle equals `parseBoolean(status)`: `is('x', 'off')`. */
  is(name: ToggleName, status: ToggleStatus = true, context?: ToggleContext): boolean {
    return this.isActive(name, context) === this.wanted(name, status)
  }

  /** The check with that entity. A `user` entity also sets `user_id`. */
  isActiveFor(name: ToggleName, entity: EntityLike): boolean {
    return this.isActive(name, contextFor(entity))
  }

  /** Like `isActive`, but awaits an async conditional or policy. */
  async isActiveAsync(name: ToggleName, context?: ToggleContext): Promise<boolean> {
    const evaluation = await this.settled([name], context)
    const route = this.engine.chain.route(name)
    return use(route, evaluation.answer(route), evaluation, undefined)
  }

  /** Undefined when the toggle is off or has no variants. In an experiment, this is the exposure. */
  variant<Value = never, Name extends ToggleName = ToggleName>(
    name: Name,
    context?: ToggleContext,
  ): VariantOf<Name, Value> | undefined {
    return this.useVariant(name, context, false) as VariantOf<Name, Value> | undefined
  }

  /**
   * The value of the variant that is served; while the toggle is off, that of its `offVariant`; else the fallback.
   *
   * @example const limit = toggles.value('upload_limit', 5, { user_id: 7 })
   */
  value<Name extends ToggleName, Fallback extends FallbackOf<Name>>(
    name: Name,
    fallback: Fallback,
    context?: ToggleContext,
  ): ValueOf<Name, Fallback> {
    const served = this.useVariant(name, context, true)?.value
    if (served !== undefined && served !== null && fallback != null && typeof served !== typeof fallback) {
      const problem = `Its value is of the type ${typeof served}, and the fallback of the type ${typeof fallback}. Correct the variant's value, or the code.`
      this.engine.chain.reporter.doubt(name, problem)
    }
    return (served === undefined ? fallback : served) as ValueOf<Name, Fallback>
  }

  /** Who decided, by which rule, and what each provider says. Never throws, and does not count as use. */
  explain(name: ToggleName, context?: ToggleContext): Explanation {
    const evaluation = this.evaluation(context)
    const answer = evaluation.answer(this.engine.chain.route(name))
    return explain(answer, serveFor(this.engine, answer, evaluation, false), evaluation)
  }

  /** Every name that a provider defines. Nothing is evaluated. */
  getNames(): string[] {
    return [...namesIn(this.evaluation(undefined))]
  }

  /** Those names with their answers. Does not count as use. */
  getToggles(context?: ToggleContext): Map<string, boolean> {
    const evaluation = this.evaluation(context)
    return this.answers(namesIn(evaluation), evaluation)
  }

  getActiveToggles(context?: ToggleContext): string[] {
    return [...this.getToggles(context)].filter(([, active]) => active).map(([name]) => name)
  }

  /** `{"A":{"name":"A","is_active":true}}`, safe inside `<script>`. */
  activeTogglesToJson(context?: ToggleContext): string {
    const entries = this.getActiveToggles(context).map((name) => [name, { name, is_active: true }] as const)
    return escapeForScript(JSON.stringify(Object.fromEntries(entries)))
  }

  /** One provider alone. Throws for a name that is not in the chain. */
  provider(name: 'conditional'): ConditionalChecks
  provider(name: string): ProviderChecks
  provider(name: string): ConditionalChecks {
    const { providers, conditionals } = this.engine
    const link = providers.link(name)
    return {
      isActive: (toggle, context) => this.useAlone(link, toggle, context),
      getNames: () => [...namesIn(this.evaluation(undefined), [link])],
      getToggles: (context) => {
        const evaluation = this.evaluation(context)
        const said = (toggle: string) => checked(evaluation.answerFrom(link, toggle), evaluation)
        return new Map(Array.from(namesIn(evaluation, [link]), (toggle) => [toggle, said(toggle)]))
      },
      refresh: () => providers.refresh([link]),
      setToggle(toggle, conditional, options) {
        if (link.provider !== conditionals) {
          const problem = `Only the conditional provider has setToggle, not ${show(name)}. To change a stored feature, use features.enable.`
          throw new ConfigurationError('INVALID_CONFIGURATION', problem)
        }
        conditionals.set(toggle, conditional as Conditional, options)
        return this
      },
    }
  }

  /** For validators: while the toggle matches `status`, null, undefined, blank text and an empty list fail. */
  requiredIf(name: ToggleName, status: ToggleStatus = true): (value: unknown) => boolean {
    return (value) => !this.is(name, status) || !isBlank(value)
  }

  /** Records a conversion for each running experiment with that goal. It counts only after an exposure. */
  track(goal: string, context?: ToggleContext): void {
    const { chain, providers } = this.engine
    for (const store of providers.stores) store.startSoon()
    const evaluation = this.evaluation(context)
    try {
      if (evaluation.pending) void evaluation.pending.promise.then(() => this.track(goal, context))
      else convert(this.engine, goal, evaluation)
    } catch (error) {
      chain.reporter.checkFailed(goal, error)
    }
  }

  /** @internal Like `getToggles`, for those names, whether or not they are defined. */
  answers(names: Iterable<string>, evaluation = this.evaluation(undefined)): Map<string, boolean> {
    const toggles = new Map<string, boolean>()
    for (const name of names)
      toggles.set(name, checked(evaluation.answer(this.engine.chain.route(name)), evaluation))
    return toggles
  }

  /** @internal */
  warnOnce(message: string): void {
    this.engine.chain.reporter.warnOnce(message)
  }

  /** @internal An evaluation in which those names, or all, no longer wait for anything. */
  protected async settled(
    names: Iterable<string> | undefined,
    context: ToggleContext | undefined,
  ): Promise<Evaluation> {
    let evaluation = this.evaluation(context)
    while (evaluation.pending) {
      await evaluation.pending.promise
      evaluation = this.evaluation(context)
    }
    for (let open = [...(names ?? namesIn(evaluation))]; open.length > 0;) {
      const promises: Promise<unknown>[] = []
      open = open.filter((name) => {
        const cause = evaluation.probe(this.engine.chain.route(name)).basis.failure?.cause
        return cause instanceof Pending && promises.push(cause.promise)
      })
      if (open.length > 0) await Promise.all(promises)
    }
    return evaluation
  }

  /** @internal */
  protected wanted(name: string, status: ToggleStatus): boolean {
    const wanted = parseBooleanOrNull(status)
    if (wanted !== null) return wanted
    this.engine.chain.reporter.doubt(
      name,
      `The status ${show(status)} counts as off. Write true or false, "on" or "off".`,
    )
    return false
  }

  /** @internal */
  protected manager(provider: string | undefined, written: () => void): Features {
    const { chain, providers } = this.engine
    const { link, writer, releases } = providers.store(provider)
    const check = (name: string, context?: ToggleContext) => this.useAlone(link, name, context)
    const peek = (name: string, context: ToggleContext) =>
      new Evaluation(chain, context, NO_SCOPE).answerFrom(link, name)?.active ?? false
    return new Features(writer, { check, peek, written, releases })
  }

  /** With `orOff`, a toggle that is off gives its `offVariant`. */
  private useVariant(name: string, context: ToggleContext | undefined, orOff: boolean): Variant | undefined {
    const known = typeof name === 'string' ? this.shortcuts?.[name] : undefined
    if (known !== undefined) {
      const given = context ?? NO_CONTEXT
      const active = known.decide(given)
      const basis = known.basis as Basis
      if (active === false) {
        known.count(false, known.defined)
        return orOff ? basis.stored?.rules.offVariant : undefined
      }
      const direct = active && known.variantFor(given)
      if (direct || (active && !hasPrerequisites(basis))) {
        const variant = direct ?? serve(this.engine, basis, given, NO_SCOPE, undefined, true)
        known.count(true, true)
        if (variant) known.countVariant(variant.name)
        return variant
      }
    }
    const evaluation = this.evaluation(context)
    const route = this.engine.chain.route(name)
    const answer = evaluation.answer(route)
    if (answer.active && answer.basis === route.basis) answer.variant ??= route.variantFor(evaluation.context)
    const variant = serveFor(this.engine, answer, evaluation, true)
    const active = use(route, answer, evaluation, variant?.name)
    return active || !orOff ? variant : answer.basis.stored?.rules.offVariant
  }

  private useAlone(link: Link, name: string, context: ToggleContext | undefined): boolean {
    const evaluation = this.evaluation(context)
    const answer = evaluation.answerFrom(link, name)
    // That one provider lacks a name does not make it unknown.
    if (!answer?.basis.link) return checked(answer, evaluation)
    return use(this.engine.chain.route(name), answer, evaluation, undefined)
  }
}
