// Loaded only when results are asked for, so that the statistics package adds nothing to start-up.
import { errorFunction, gammaln, probit } from 'simple-statistics'

export interface Sample {
  units: number
  conversions: number
}

export type Interval = [low: number, high: number]

/** The z of a two-sided test at level `alpha`. */
export const criticalZ = (alpha: number) => probit(1 - alpha / 2)

/** The chance of a chi-squared value at least this large. Whole degrees of freedom make it a finite sum. */
export function chiSquaredTail(value: number, degrees: number): number {
  if (value <= 0) return 1
  const half = value / 2
  let tail = degrees % 2 === 1 ? 1 - errorFunction(Math.sqrt(half)) : 0
  for (let power = degrees / 2 - 1; power >= 0; power--) {
    tail += Math.exp(power * Math.log(half) - half - gammaln(power + 1))
  }
  return Math.min(1, Math.max(0, tail))
}

export function wilsonInterval({ units, conversions }: Sample, z: number): Interval {
  const centre = conversions + (z * z) / 2
  const reach = z * Math.sqrt((conversions * (units - conversions)) / units + (z * z) / 4)
  const scale = units + z * z
  return [
    conversions === 0 ? 0 : (centre - reach) / scale,
    conversions === units ? 1 : (centre + reach) / scale,
  ]
}

/** Pearson's statistic for "the rate of `a` is `ratio` times that of `b`". At 1 it is the usual two-sample test. */
export function scoreStatistic(a: Sample, b: Sample, ratio: number): number {
  const total = a.units + b.units
  const linear = ratio * (a.units + b.conversions) + a.conversions + b.units
  const root = Math.sqrt(Math.max(0, linear * linear - 4 * ratio * total * (a.conversions + b.conversions)))
  // The rate of `b` that best fits both samples under that ratio.
  const rate = (2 * (a.conversions + b.conversions)) / (linear + root)
  const term = ({ units, conversions }: Sample, expected: number) => {
    const gap = conversions - units * expected
    return Math.abs(gap) < 1e-9 ? 0 : (gap * gap) / (units * expected * (1 - expected))
  }
  return term(a, Math.min(1, ratio * rate)) + term(b, Math.min(1, rate))
}

/**
 * Koopman's interval for the ratio of two rates: every ratio that the test above does not reject. So it excludes 1
 * exactly when the p-value is significant. `b` must have a conversion.
 */
export function ratioInterval(a: Sample, b: Sample, z: number): Interval {
  const estimate = Math.max(1e-12, a.conversions / a.units / (b.conversions / b.units))
  const edge = (far: number) => {
    let [inside, outside] = [estimate, far]
    for (let step = 0; step < 80; step++) {
      const middle = Math.sqrt(inside * outside)
      if (scoreStatistic(a, b, middle) <= z * z) inside = middle
      else outside = middle
    }
    return inside
  }
  return [a.conversions === 0 ? 0 : edge(1e-12), edge(1e12)]
}

/** The chance of units being split at least this unevenly, if they follow the weights. */
export function sampleRatioPValue(arms: { units: number; weight: number }[]): number {
  const units = arms.reduce((sum, arm) => sum + arm.units, 0)
  const weight = arms.reduce((sum, arm) => sum + arm.weight, 0)
  if (units === 0 || arms.length < 2) return 1
  const statistic = arms.reduce((sum, arm) => {
    const expected = (units * arm.weight) / weight
    return sum + (arm.units - expected) ** 2 / expected
  }, 0)
  return chiSquaredTail(statistic, arms.length - 1)
}
