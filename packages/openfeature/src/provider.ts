import { ErrorCode, OpenFeatureEventEmitter, ProviderEvents } from '@openfeature/server-sdk'
import type { EvaluationContext, JsonValue, Provider, ResolutionDetails } from '@openfeature/server-sdk'
import type { ToggleApi, ToggleContext, ToggleName } from '@togglery/core'
import { openFeatureOutcome } from '@togglery/core/adapter'
import { Dependants } from './dependants.js'

const HEALTH_EVERY_MS = 500

function contextOf(context: EvaluationContext): ToggleContext {
  const { targetingKey } = context
  return targetingKey == null || targetingKey === '' ? context : { ...context, user_id: targetingKey }
}

/**
 * Serves Togglery's toggles through the OpenFeature server SDK. The API stays yours to close.
 *
 * @example await OpenFeature.setProviderAndWait(new ToggleryProvider(toggles))
 */
export class ToggleryProvider implements Provider {
  readonly metadata = { name: 'Togglery' }
  readonly runsOn = 'server'
  readonly events = new OpenFeatureEventEmitter()

  private stops: (() => void)[] = []
  private recovery: ReturnType<typeof setInterval> | undefined

  constructor(private readonly toggles: ToggleApi) {}

  /** Rejects while a store has never been read. The provider becomes ready by itself once it has. */
  initialize(): Promise<void> {
    const started = this.start()
    // The SDK sets READY when this resolves, so Stale must follow that. Our handler is added after the SDK's.
    void Promise.resolve().then(() =>
      started.then(
        () => this.watchHealthAnew(),
        () => {},
      ),
    )
    return started
  }

  async onClose(): Promise<void> {
    for (const stop of this.stops.splice(0)) stop()
    this.stopWatching()
  }

  resolveBooleanEvaluation(key: string, fallback: boolean, context: EvaluationContext) {
    return this.resolve('boolean', key, fallback, context)
  }

  resolveStringEvaluation(key: string, fallback: string, context: EvaluationContext) {
    return this.resolve('string', key, fallback, context)
  }

  resolveNumberEvaluation(key: string, fallback: number, context: EvaluationContext) {
    return this.resolve('number', key, fallback, context)
  }

  resolveObjectEvaluation<T extends JsonValue>(key: string, fallback: T, context: EvaluationContext) {
    return this.resolve('object', key, fallback, context)
  }

  /** The event's name is an experiment's goal. */
  track(goal: string, context: EvaluationContext): void {
    this.toggles.track(goal, contextOf(context))
  }

  private async start(): Promise<void> {
    void this.onClose()
    const dependants = new Dependants(this.toggles)
    this.stops = [
      this.toggles.on('change', (change) => {
        this.events.emit(ProviderEvents.ConfigurationChanged, { flagsChanged: dependants.affectedBy(change) })
      }),
      this.toggles.on('error', () => this.watchHealth()),
    ]
    await this.toggles.ready()
    const unread = this.unreadStore()
    if (unread) {
      this.watchHealth()
      throw new Error(unread.error?.message)
    }
  }

  private async resolve<T>(
    type: 'boolean' | 'string' | 'number' | 'object',
    key: string,
    fallback: T,
    context: EvaluationContext,
  ): Promise<ResolutionDetails<T>> {
    const name = key as ToggleName
    const failure = (errorCode: ErrorCode, errorMessage: string) => ({
      value: fallback,
      reason: 'ERROR',
      errorCode,
      errorMessage,
    })
    await this.toggles.beforeRequest()
    const scope = this.toggles.scope({ context: contextOf(context) })
    await scope.settle([name])
    const explanation = scope.explain(name)
    const { active, offVariant, variant = offVariant, provider = '' } = explanation
    const offered = variant && (variant.value === undefined ? variant.name : variant.value)
    const served = typeof offered === type
    try {
      // Counts the check. Only a variant that reaches the caller is an exposure.
      void (served ? scope.variant(name) : scope.isActive(name))
    } catch {
      // Under `strict`, for an unknown name: that is reported below.
    }

    const outcome = openFeatureOutcome(explanation, explanation.orderedRules && this.stored(key))
    if ('errorCode' in outcome) {
      const unread = outcome.errorCode === 'FLAG_NOT_FOUND' && this.unreadStore()
      if (unread)
        return failure(ErrorCode.PROVIDER_NOT_READY, `The store of ${unread.provider} has not been read yet.`)
      // The specification's own tests look for these words.
      const heading = outcome.errorCode === 'FLAG_NOT_FOUND' ? `flag ${key} not found: ` : ''
      return failure(ErrorCode[outcome.errorCode], heading + explanation.reason)
    }
    const details = {
      ...outcome,
      variant: active || served ? variant?.name : undefined,
      flagMetadata: { active, provider },
    }
    if (served) return { ...details, value: offered as T }
    if (type === 'boolean') return { ...details, value: active as T }
    if (!active && variant?.value == null)
      return { ...details, value: fallback, reason: outcome.reason === 'DISABLED' ? 'DISABLED' : 'DEFAULT' }
    const found = variant
      ? `its variant ${JSON.stringify(variant.name)} holds a ${typeof offered}`
      : 'it has no variants'
    return failure(ErrorCode.TYPE_MISMATCH, `${JSON.stringify(key)} was asked for a ${type}, but ${found}.`)
  }

  private stored(name: string) {
    const { stores } = this.toggles.status()
    return stores.map(({ provider }) => this.toggles.featuresIn(provider).loaded(name)).find(Boolean)?.feature
  }

  private unreadStore() {
    return this.toggles.status().stores.find(({ source }) => source === 'none')
  }

  /** Core tells of a failure, but not of a recovery: while a store is away, its status is looked at. */
  private watchHealth(): void {
    const away = this.toggles
      .status()
      .stores.find(({ state, source }) => state === 'away' || source === 'snapshot')
    if (!away || this.recovery) return
    if (away.source !== 'none') this.events.emit(ProviderEvents.Stale, { message: away.error?.message })
    this.recovery = setInterval(() => {
      if (!this.toggles.status().healthy) return
      this.stopWatching()
      this.events.emit(ProviderEvents.Ready)
    }, HEALTH_EVERY_MS).unref()
  }

  private watchHealthAnew(): void {
    this.stopWatching()
    if (this.stops.length > 0) this.watchHealth()
  }

  private stopWatching(): void {
    clearInterval(this.recovery)
    this.recovery = undefined
  }
}
