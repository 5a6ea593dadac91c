import { locale, t } from './translate.js'

export const number = (value: number) => value.toLocaleString(locale, { maximumFractionDigits: 3 })
export const compact = (value: number) => value.toLocaleString(locale, { notation: 'compact' })

export const percent = (share: number, options: Intl.NumberFormatOptions = {}) =>
  share.toLocaleString(locale, { style: 'percent', maximumFractionDigits: 1, ...options })

export function dateTime(at: string | number, options?: Intl.DateTimeFormatOptions): string {
  return new Date(at).toLocaleString(locale, options ?? { dateStyle: 'medium', timeStyle: 'short' })
}

export const day = (at: string | number) => dateTime(at, { dateStyle: 'medium' })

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

export const allOf = (parts: string[]) => new Intl.ListFormat(locale, { type: 'conjunction' }).format(parts)
export const anyOf = (parts: string[]) => new Intl.ListFormat(locale, { type: 'disjunction' }).format(parts)
