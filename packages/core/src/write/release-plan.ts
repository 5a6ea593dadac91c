import type { Release } from '../features/release.js'
import { STEPS_PER_PERCENT } from '../rules/buckets.js'
import { dateProblem, dateToText, edgeOf } from '../rules/dates.js'
import { InvalidInputError } from '../errors.js'
import { boolean, checkFields, refuseField, wholeNumber, type FieldChecks } from './input.js'

/** A release's options, checked and with the defaults filled in. */
export type ReleasePlan = Pick<Release, 'steps' | 'hold' | 'minUsers' | 'slow' | 'guard' | 'startAt'>

const MOST_STEPS = 50

const isStep = (step: unknown, index: number, steps: unknown[]) =>
  typeof step === 'number' &&
  step > ((steps[index - 1] ?? 0) as number) &&
  step <= 100 &&
  Math.round(step * STEPS_PER_PERCENT) / STEPS_PER_PERCENT === step

const isAmount = (value: unknown): value is number => Number.isFinite(value) && (value as number) >= 0

const FIELDS: FieldChecks = {
  steps(value, field) {
    const steps: unknown[] = Array.isArray(value) ? Array.from(value) : []
    const below100 = steps.filter((step) => step !== 100)
    if (steps.every(isStep) && below100.length > 0 && steps.length <= MOST_STEPS) return below100
    const expected = `up to ${MOST_STEPS} rising percentages above 0 and below 100, with three decimals at most, such as [1, 5, 25, 50]`
    return refuseField(field, expected, value)
  },
  hold: (value, field) => (isAmount(value) ? value : refuseField(field, 'a number of seconds', value)),
  minUsers: wholeNumber(0),
  slow: (value, field) =>
    isAmount(value) && value > 0 ? value : refuseField(field, 'a number of milliseconds above 0', value),
  guard: boolean,
  startAt(value, field) {
    const problem = value === null ? undefined : dateProblem(dateToText(value))
    if (problem) throw new InvalidInputError('INVALID_INPUT', `"${field}": ${problem}`)
    return dateToText(value)
  },
}

export function releasePlan(options: unknown, timeZone: string): ReleasePlan {
  const given = checkFields<Partial<ReleasePlan>>(options, FIELDS, 'release options')
  const { steps = [1, 5, 25, 50], hold = 3600, slow = 5000, guard = true, minUsers = guard ? 100 : 0 } = given
  const startAt = given.startAt ? new Date(edgeOf('start_date', given.startAt, timeZone)).toISOString() : null
  return { steps, hold, minUsers, slow, guard, startAt }
}

const DAY = 86_400_000

/** What is allowed, and yet is likely to be a slip. */
export function doubtsAbout({ guard, slow, hold, startAt }: ReleasePlan, now: number): string[] {
  return [
    guard &&
      slow > hold * 1000 &&
      'has steps that can end before a request counts as slow. Make "hold" longer than "slow".',
    guard && slow < 20 && `counts a request as failed after ${slow} ms. "slow" is in milliseconds.`,
    hold * 1000 > 30 * DAY &&
      `holds each step for ${Math.round((hold * 1000) / DAY)} days. "hold" is in seconds.`,
    startAt !== null &&
      Date.parse(startAt) < now - DAY &&
      `was to start at ${startAt}, which is past, so it starts now.`,
  ].filter((doubt) => doubt !== false)
}
