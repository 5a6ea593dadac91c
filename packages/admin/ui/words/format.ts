import { locale, t } from './translate.js'

export const number = (value: number) => value.toLocaleString(locale, { maximumFractionDigits: 3 })
export const compact = (value: number) => value.toLocaleString(locale, { notation: 'compact' })

export const percent = (share: number, options: Intl.NumberFormatOptions = {}) =>
  share.toLocaleString(locale, { style: 'percent', maximumFractionDigits: 1, ...options })

/** A rollout's percentage, which may have thousandths. */
export const rolloutPercent = (percentage: number) => percent(percentage / 100, { maximumFractionDigits: 3 })

export function dateTime(at: string | number, options?: Intl.DateTimeFormatOptions): string {
  return new Date(at).toLocaleString(locale, options ?? { dateStyle: 'medium', timeStyle: 'short' })
}

export const day = (at: string | number) => dateTime(at, { dateStyle: 'medium' })

/** A time of day, with its date unless all that has happened `since` was today. */
export function moment(at: string, since: string, seconds: boolean): string {
  const date = day(since) === day(Date.now()) ? {} : ({ month: 'short', day: 'numeric' } as const)
  return dateTime(at, {
    ...date,
    hour: 'numeric',
    minute: '2-digit',
    second: seconds ? '2-digit' : undefined,
  })
}

/** A date of a rule, as its clock on the wall reads, whatever zone the browser is in. */
export function ruleDate(text: string): string {
  const [, date, time] = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d))?$/.exec(text) ?? []
  if (!date) return text
  const timeStyle = time ? 'short' : undefined
  return dateTime(`${date}T${time ?? '00:00'}Z`, { dateStyle: 'medium', timeStyle, timeZone: 'UTC' })
}

const UNITS = [
  ['year', 31_536_000],
  ['month', 2_592_000],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const

export function ago(at: string): string {
  const seconds = (Date.now() - Date.parse(at)) / 1000
  const [unit, size] = UNITS.find(([, length]) => seconds >= length) ?? []
  return unit ? new Intl.RelativeTimeFormat(locale).format(-Math.floor(seconds / size), unit) : t('time.now')
}

/** In the largest unit that leaves it exact, or roughly where it is `about`. */
export function duration(seconds: number, about = false): string {
  const fits = (size: number) => (about ? seconds >= 2 * size : seconds >= size && seconds % size === 0)
  const [unit = 'second', size = 1] = UNITS.slice(2).find(([, length]) => fits(length)) ?? []
  const maximumFractionDigits = about ? 0 : 3
  return (seconds / size).toLocaleString(locale, {
    style: 'unit',
    unit,
    unitDisplay: 'long',
    maximumFractionDigits,
  })
}

export const allOf = (parts: string[]) => new Intl.ListFormat(locale, { type: 'conjunction' }).format(parts)
export const anyOf = (parts: string[]) => new Intl.ListFormat(locale, { type: 'disjunction' }).format(parts)
