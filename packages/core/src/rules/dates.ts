import { show } from '../values/show.js'

const DAY = 86_400_000
const DATE =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(?:(Z)|([+-])(\d\d)(?::?([0-5]\d))?)?)?$/i

export interface ParsedDate {
  /** What a clock on the wall shows, counted as if it were UTC. */
  wall: number
  /** In milliseconds, if the text gives one. */
  offset: number | undefined
  hasTime: boolean
}

/** Undefined unless the text is in one of the accepted forms and names a day and time that exist. */
export function parseDate(text: string): ParsedDate | undefined {
  const match = DATE.exec(text)
  if (!match) return undefined
  const [, year, month, day, hour, minute = '00', second = '00', fraction = '', zulu, sign, hours, minutes] =
    match
  const iso = `${year}-${month}-${day}T${hour ?? '00'}:${minute}:${second}.${fraction.padEnd(3, '0').slice(0, 3)}Z`
  const wall = Date.parse(iso)
  // `Date.parse` rolls 30 February over into March.
  if (Number.isNaN(wall) || new Date(wall).toISOString() !== iso || Number(hours ?? 0) > 23) return undefined
  const size = (Number(hours ?? 0) * 60 + Number(minutes ?? 0)) * 60_000
  return {
    wall,
    offset: zulu || sign ? (sign === '-' ? -size : size) : undefined,
    hasTime: hour !== undefined,
  }
}

export const DATE_SCHEMA = {
  type: 'string',
  pattern:
    '^\\d{4}-\\d\\d-\\d\\d([Tt ]\\d\\d:\\d\\d(:\\d\\d([.,]\\d{1,9})?)? ?([Zz]|[+-]\\d\\d(:?[0-5]\\d)?)?)?$',
  examples: ['2025-12-31', '2025-12-31 17:00', '2025-12-31T17:00:00+01:00'],
}

/** A `Date` of any realm, as Jest's sandbox has its own. */
export const isDate = (value: unknown): value is Date =>
  Object.prototype.toString.call(value) === '[object Date]'

/** A valid `Date` as its text, and anything else as it is. */
export const dateToText = (value: unknown) =>
  isDate(value) && !Number.isNaN(value.getTime()) ? value.toISOString() : value

export function dateProblem(value: unknown): string | undefined {
  if (typeof value === 'string' && parseDate(value)) return undefined
  const ambiguous = typeof value === 'string' && /^\d\d?[/.-]\d\d?[/.-]\d{2,4}\b/.test(value)
  const problem = ambiguous ? 'is ambiguous' : 'is not a date that exists, in a known form'
  return `${show(value)} ${problem}. Write 2025-12-31, 2025-12-31 17:00 or ISO 8601.`
}

const formats = new Map<string, Intl.DateTimeFormat>()

function formatFor(timeZone: string): Intl.DateTimeFormat {
  let format = formats.get(timeZone)
  if (!format)
    formats.set(
      timeZone,
      (format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' })),
    )
  return format
}

export function isTimeZone(timeZone: unknown): boolean {
  try {
    return timeZone === 'UTC' || (typeof timeZone === 'string' && Boolean(formatFor(timeZone)))
  } catch {
    return false
  }
}

function offsetAt(instant: number, timeZone: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(formatFor(timeZone).format(instant)) ?? []
  return (sign === '-' ? -1000 : 1000) * ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds))
}

/** A time that occurs twice is its first occurrence; one that the clocks skip is moved on by the gap. */
function instantOf(wall: number, timeZone: string): number {
  if (timeZone === 'UTC') return wall
  const before = offsetAt(wall - DAY, timeZone)
  if (offsetAt(wall - before, timeZone) === before) return wall - before
  const after = offsetAt(wall + DAY, timeZone)
  return wall - (offsetAt(wall - after, timeZone) === after ? after : before)
}

/** The instant at which a start date opens its window, or an end date has closed it. */
export function edgeOf(key: 'start_date' | 'end_date', text: string, timeZone: string): number {
  const { wall, offset, hasTime } = parseDate(text) as ParsedDate
  if (offset !== undefined) return wall - offset
  return instantOf(key === 'end_date' && !hasTime ? wall + DAY : wall, timeZone)
}

/** An attribute as milliseconds since 1970, or NaN. A database gives a large number as a bigint, or as its text. */
export function instantOfAttribute(value: unknown, timeZone: string): number {
  if (typeof value === 'number' || typeof value === 'bigint')
    return Number.isFinite(Number(value)) ? Number(value) : NaN
  if (typeof value !== 'string') return isDate(value) ? value.getTime() : NaN
  if (/^-?\d{9,16}$/.test(value)) return Number(value)
  const date = value.length <= 40 ? parseDate(value) : undefined
  return !date ? NaN : date.offset === undefined ? instantOf(date.wall, timeZone) : date.wall - date.offset
}
