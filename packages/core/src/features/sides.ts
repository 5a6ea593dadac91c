import { checkedId, unitReader, type Reader, type ToggleContext } from '../context/context.js'
import { NEVER, type Prerequisites, type Rule } from '../rules/compile.js'
import { mainRollout, withPercentage } from '../rules/rollouts.js'
import { interference } from './by-hand.js'
import { compileRules, type CompileSettings } from './compiled-rules.js'
import type { Feature } from './feature.js'
import { stageOf } from './release.js'

const ignore = () => {}

/** Tells, for a feature whose release is running, which answers the percentage has decided. */
export class Sides {
  private readonly read: Reader
  private readonly atNone: Rule
  private readonly atAll: Rule

  private constructor(
    readonly release: string,
    readonly stage: string,
    feature: Feature,
    settings: CompileSettings,
  ) {
    const at = (percentage: number) =>
      compileRules({ ...feature, conditions: withPercentage(feature.conditions, percentage) }, settings).holds
    this.read = unitReader(mainRollout(feature.conditions).by)
    this.atNone = at(0)
    this.atAll = at(100)
  }

  /** For a feature that is not broken. */
  static of(feature: Feature, settings: CompileSettings): Sides | undefined {
    const stage = stageOf(feature.release)
    return feature.release && stage && !interference(feature)
      ? new Sides(feature.release.id, stage.id, feature, settings)
      : undefined
  }

  /** The id that places the context. */
  unitOf(context: ToggleContext): string | undefined {
    return checkedId(this.read(context), '', ignore)
  }

  /** Whether another percentage would have given the other answer. */
  decided(active: boolean, context: ToggleContext, prerequisites: Prerequisites): boolean {
    if (active) return this.atNone === NEVER || !this.atNone(context, prerequisites)
    return this.atAll(context, prerequisites)
  }
}
