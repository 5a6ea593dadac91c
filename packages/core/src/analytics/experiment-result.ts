import type { ExperimentRun } from '../features/feature.js'
import { show } from '../values/show.js'
import type { VariantTally } from '../features/analytics-store.js'

export interface VariantResult {
  name: string
  weight: number
  units: number
  conversions: number
  /** From 0 to 1, with its 95% Wilson interval. Null without units. */
  rate: number | null
  rateInterval: [low: number, high: number] | null
  /** Against the control: 0.1 is a tenth better. Null for the control, and while that has no conversion. */
  lift: number | null
  /** The interval and the p-value are corrected for the number of comparisons (Bonferroni). */
  liftInterval: [low: number, high: number] | null
  pValue: number | null
}

/** One run of an experiment. Plain JSON. */
export interface ExperimentResult {
  run: ExperimentRun
  /** Without those of weight 0. The first is the control. */
  variants: VariantResult[]
  /** Units that each variant needs before there is a verdict: the feature's `sampleSize`, else 1,000. */
  sampleSize: number
  /** `mismatch`: units are split too unlike the weights for chance, so something biases the results. */
  sampleRatio: { pValue: number; mismatch: boolean }
  /** `unfinished`: the run has ended, and has fewer units than were planned. */
  outcome: 'collecting' | 'unfinished' | 'mismatch' | 'winner' | 'no_difference'
  winner: string | null
  /** The same in plain words. */
  verdict: string
}

const ALPHA = 0.05
/** Strict, because this test is looked at all through a run. */
const MISMATCH_ALPHA = 0.001
const USUAL_SAMPLE_SIZE = 1000

const percent = (share: number) => `${(share * 100).toFixed(1)}%`

type Verdict = Pick<ExperimentResult, 'outcome' | 'winner' | 'verdict'>

function judge(variants: VariantResult[], sampleSize: number, mismatch: boolean, ended: boolean): Verdict {
  const none = (outcome: Verdict['outcome'], verdict: string) => ({ outcome, winner: null, verdict })
  const [control, ...others] = variants
  if (!control || others.length === 0)
    return none('no_difference', 'There is nothing to compare: only one variant has weight.')
  if (mismatch) {
    return none(
      'mismatch',
      'Do not trust these results: the variants have not been seen in the proportions of their weights.',
    )
  }
  const smallest = Math.min(...variants.map(({ units }) => units))
  if (smallest < sampleSize) {
    const progress = `the smallest variant has ${smallest} of the ${sampleSize} units planned.`
    return ended
      ? none('unfinished', `No verdict: the run has ended, and ${progress}`)
      : none('collecting', `Too early to tell: ${progress}`)
  }
  const clear = others.filter(({ pValue }) => (pValue ?? 1) < ALPHA)
  const [best] = clear.toSorted((a, b) => (b.rate ?? 0) - (a.rate ?? 0))
  if (best && (best.rate ?? 0) > (control.rate ?? 0)) {
    const rates = `${percent(best.rate ?? 0)} convert, against ${percent(control.rate ?? 0)} with ${show(control.name)}`
    return { outcome: 'winner', winner: best.name, verdict: `${show(best.name)} wins: ${rates}.` }
  }
  if (clear.length === others.length) {
    return {
      outcome: 'winner',
      winner: control.name,
      verdict: `${show(control.name)} wins: every other variant converts less.`,
    }
  }
  return none('no_difference', `No winner: no variant is clearly better than ${show(control.name)}.`)
}

export async function experimentResult(
  run: ExperimentRun,
  tallies: VariantTally[],
): Promise<ExperimentResult> {
  const { chiSquaredTail, criticalZ, ratioInterval, sampleRatioPValue, scoreStatistic, wilsonInterval } =
    await import('./statistics.js')
  const arms = run.variants
    .filter(({ weight }) => weight > 0)
    .map(({ name, weight }) => {
      const { units = 0, conversions = 0 } = tallies.find(({ variant }) => variant === name) ?? {}
      return { name, weight, units, conversions }
    })
  const [control] = arms
  const comparisons = arms.length - 1
  const variants = arms.map((arm): VariantResult => {
    const rate = arm.units > 0 ? arm.conversions / arm.units : null
    const rateInterval = rate === null ? null : wilsonInterval(arm, criticalZ(ALPHA))
    const result = { ...arm, rate, rateInterval, lift: null, liftInterval: null, pValue: null }
    if (arm === control || rate === null || !control?.units) return result
    const pValue = Math.min(1, comparisons * chiSquaredTail(scoreStatistic(arm, control, 1), 1))
    if (control.conversions === 0) return { ...result, pValue }
    const [low, high] = ratioInterval(arm, control, criticalZ(ALPHA / comparisons))
    return {
      ...result,
      pValue,
      lift: rate / (control.conversions / control.units) - 1,
      liftInterval: [low - 1, high - 1],
    }
  })
  const pValue = sampleRatioPValue(arms)
  const mismatch = pValue < MISMATCH_ALPHA
  const sampleSize = run.sampleSize ?? USUAL_SAMPLE_SIZE
  return {
    run,
    variants,
    sampleSize,
    sampleRatio: { pValue, mismatch },
    ...judge(variants, sampleSize, mismatch, run.endedAt !== null),
  }
}
