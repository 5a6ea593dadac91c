import type { ExperimentRecorder } from '../analytics/experiment-recorder.js'
import { contextFor, type ToggleContext } from '../context/context.js'
import type { EntityLike } from '../context/entity.js'
import { FeatureNotFoundError, ToggleError } from '../errors.js'
import { isGranted } from '../features/compiled-feature.js'
import type { Variant } from '../rules/variants.js'
import { escapeForScript } from '../values/json.js'
import { parseBoolean } from '../values/parse-boolean.js'
import { show } from '../values/show.js'
import { didYouMean } from '../values/suggest.js'
import type { Answer } from './answer.js'
import type { Chain } from '../chain/chain.js'
import { Pending, type Evaluation } from './evaluation.js'
import { askAlone, explain, type Explanation } from './explanation.js'
import type { ToggleName, ToggleStatus, VariantOf } from '../features/names.js'
import type { Providers } from '../chain/providers.js'
import type { Link } from '../chain/route.js'

/** What an API and its scopes share. */
export interface Engine {
  readonly chain: Chain
  readonly providers: Providers
  readonly experiments: ExperimentRecorder | undefined
}

/** One provider alone. */
export interface ProviderChecks {
  isActive(name: ToggleName, context?: ToggleContext): boolean
  getNames(): string[]
  getToggles(context?: ToggleContext): Map<string, boolean>
  refresh(): Promise<void>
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

  /** @internal */
  constructor(engine: Engine) {
    this.engine = engine
  }

  /** @internal */
  protected abstract evaluation(context: ToggleContext | undefined): Evaluation

  isActive(name: ToggleName, context?: ToggleContext): boolean {
    return this.use(name, this.evaluation(context), false).active
  }

  isInactive(name: ToggleName, context?: ToggleContext): boolean {
    return !this.isActive(name, context)
  }

  /** Whether the toggle equals `parseBoolean(status)`: `is('x', 'off')`. */
  is(name: ToggleName, status: ToggleStatus = true, context?: ToggleContext): boolean {
    return this.isActive(name, context) === parseBoolean(status)
  }

  /** The check with that entity. A `user` entity also sets `user_id`. */
  isActiveFor(name: ToggleName, entity: EntityLike): boolean {
    return this.isActive(name, contextFor(entity))
  }

  /** Like `isActive`, but awaits an async conditional or policy. */
  async isActiveAsync(name: ToggleName, context?: ToggleContext): Promise<boolean> {
    return this.use(name, await this.settled([name], context), false).active
  }

  /** Undefined when the toggle is off or has no variants. In an experiment, this is the exposure. */
  variant<Value = never, Name extends ToggleName = ToggleName>(
    name: Name,
    context?: ToggleContext,
  ): VariantOf<Name, Value> | undefined {
    const evaluation = this.evaluation(context)
    return this.use(name, evaluation, true).variant as VariantOf<Name, Value> | undefined
  }

  /** Who decided, by which rule, and what each provider says. Never throws, and does not count as use. */
  explain(name: ToggleName, context?: ToggleContext): Explanation {
    const { chain } = this.engine
    const evaluation = this.evaluation(context)
    const answer = evaluation.answer(chain.route(name))
    return explain(name, answer, this.variantOf(name, answer, evaluation, false), evaluation, chain.links)
  }

  /** Every name that a provider defines. Nothing is evaluated. */
  getNames(): string[] {
    return [...this.names(this.evaluation(undefined))]
  }

  /** Those names with their answers. Does not count as use. */
  getToggles(context?: ToggleContext): Map<string, boolean> {
    const evaluation = this.evaluation(context)
    const toggles = new Map<string, boolean>()
    for (const name of this.names(evaluation)) {
      toggles.set(name, this.finished(name, evaluation.answer(this.engine.chain.route(name))).active)
    }
    return toggles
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
  provider(name: string): ProviderChecks {
    const { providers } = this.engine
    const link = providers.link(name)
    return {
      isActive: (toggle, context) => this.useAlone(link, toggle, context),
      getNames: () => [...this.names(this.evaluation(undefined), [link])],
      getToggles: (context) => {
        const evaluation = this.evaluation(context)
        const said = (toggle: string) =>
          this.finished(toggle, askAlone(evaluation, link, toggle))?.active ?? false
        return new Map(Array.from(this.names(evaluation, [link]), (toggle) => [toggle, said(toggle)]))
      },
      refresh: () => providers.refresh([link]),
    }
  }

  /** For validators: while the toggle matches `status`, null, undefined, blank text and an empty list fail. */
  requiredIf(name: ToggleName, status: ToggleStatus = true): (value: unknown) => boolean {
    return (value) => !this.is(name, status) || !isBlank(value)
  }

  /** Records a conversion for each running experiment with that goal. It counts only after an exposure. */
  track(goal: string, context?: ToggleContext): void {
    const { experiments, chain, providers } = this.engine
    for (const store of providers.stores) store.startSoon()
    const evaluation = this.evaluation(context)
    try {
      if (evaluation.pending) void evaluation.pending.promise.then(() => this.track(goal, context))
      else experiments?.converted(goal, evaluation.context)
    } catch (error) {
      chain.reporter.checkFailed(goal, error)
    }
  }

  /** @internal Like `isActiveAsync`, with a promise only when there is something to wait for. */
  isActiveSoon(name: string): boolean | Promise<boolean> {
    const { failure } = this.evaluation(undefined).answer(this.engine.chain.route(name))
    return failure?.cause instanceof Pending ? this.isActiveAsync(name) : this.isActive(name)
  }

  /** @internal Like `isActive`, but it does not count as use, and `strict` does not apply. */
  peek(name: string): boolean {
    return this.finished(name, this.evaluation(undefined).answer(this.engine.chain.route(name))).active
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
    for (let open = [...(names ?? this.names(evaluation))]; open.length > 0;) {
      const promises: Promise<unknown>[] = []
      open = open.filter((name) => {
        const cause = evaluation.answer(this.engine.chain.route(name)).failure?.cause
        return cause instanceof Pending && promises.push(cause.promise)
      })
      if (open.length > 0) await Promise.all(promises)
    }
    return evaluation
  }

  /** @internal */
  protected useAlone(link: Link, name: string, context: ToggleContext | undefined): boolean {
    const evaluation = this.evaluation(context)
    const answer = this.finished(name, askAlone(evaluation, link, name))
    // That one provider lacks a name does not make it unknown.
    if (answer?.link) this.count(name, answer, evaluation, undefined)
    return answer?.active ?? false
  }

  /** A check that the application acts on. */
  private use(name: string, evaluation: Evaluation, wantsVariant: boolean): Answer & { variant?: Variant } {
    const { chain } = this.engine
    const answer = this.finished(name, evaluation.answer(chain.route(name)))
    const variant = wantsVariant ? this.variantOf(name, answer, evaluation, true) : undefined
    if (answer.link || !answer.failure) this.count(name, answer, evaluation, variant?.name)
    if (chain.strict && !answer.link && !answer.failure && !chain.hasUnreadStore()) {
      const hint = didYouMean(String(name), this.names(evaluation))
      throw new FeatureNotFoundError(name, `${hint}No provider defines it, and "strict" is on.`)
    }
    return variant ? { ...answer, variant } : answer
  }

  private count(
    name: string,
    { active, link }: Answer,
    { context }: Evaluation,
    variant: string | undefined,
  ): void {
    const { chain } = this.engine
    chain.count(chain.route(name), link, active, variant)
    if (chain.reporter.listeners.evaluation.length === 0) return
    chain.reporter.emit('evaluation', { name, active, provider: link?.name, variant, context })
  }

  private finished<Given extends Answer | undefined>(name: string, answer: Given): Given {
    const cause = answer?.failure?.cause
    if (cause instanceof Pending) {
      const message = `The toggle ${show(name)} is off for now, because its async ${cause.on} has not settled. Use isActiveAsync.`
      this.engine.chain.reporter.error(new ToggleError('ASYNC_CHECK', message), name)
    }
    return answer
  }

  private variantOf(name: string, { active, link, path }: Answer, evaluation: Evaluation, exposes: boolean) {
    if (!active) return undefined
    const { context, scope } = evaluation
    const { stored } = path
    try {
      const own = link?.provider.variant?.(name, context, scope)
      const picker = stored?.rules.variants
      if (own || !picker) return own
      const unit = picker.unitOf(context)
      const variant = picker.pick(unit)
      // Overrides and grants are not random, and would skew the results.
      const byRules =
        link === path.link && path.definition === stored && !(scope.hasOverrides && !stored.standalone)
      if (
        exposes &&
        byRules &&
        stored.run &&
        unit !== undefined &&
        !(stored.grants && isGranted(stored.grants, context))
      ) {
        this.engine.experiments?.exposed(stored.run.id, unit, variant.name)
      }
      return variant
    } catch (error) {
      this.engine.chain.reporter.checkFailed(name, error)
      return undefined
    }
  }

  private names(evaluation: Evaluation, links?: readonly Link[]): Set<string> {
    const names = new Set<string>()
    for (const link of links ?? this.engine.chain.links) {
      try {
        for (const name of link.provider.names(evaluation.scope)) names.add(name)
      } catch (cause) {
        const message = `The provider ${show(link.name)} could not list its names.`
        this.engine.chain.reporter.error(new ToggleError('CHECK_FAILED', message, { cause }), link.name)
      }
    }
    // A scope keeps its answers, also for a feature that has been removed since.
    if (!links) for (const name of evaluation.answered()) names.add(name)
    return names
  }
}
