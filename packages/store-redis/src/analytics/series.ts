import { pagesOf, type UsageCount, type UsageSpan } from '@togglery/core/store'
import { sha1, type ScriptRunner } from '../connection/script.js'
import { SERIES } from './scripts.js'

export const SERIES_A_CALL = 200

/** The counts of one name, result and variant. */
export interface Series {
  /** JSON of those three, so that any text is safe in it. */
  member: string
  span: UsageSpan
  /** No count is older. */
  keptFrom: number
}

export const seriesMember = ({ name, result, variant }: Omit<UsageCount, 'hour' | 'count'>): string =>
  JSON.stringify([name, result, variant])

export const usageKey = (member: string): string => `usage:${sha1(member)}`

/** A script's reply: its status, then series and spans in turn. */
export function parseSeries([, ...fields]: string[]): Series[] {
  return [...pagesOf(fields, 2)].flatMap(([member = '', hours]) => {
    if (!hours) return []
    const [name, result, variant] = JSON.parse(member) as [string, UsageCount['result'], string]
    const [firstHour, lastHour, keptFrom] = hours.split(' ').map(Number) as [number, number, number]
    return { member, keptFrom, span: { name, result, variant, firstHour, lastHour } }
  })
}

export async function* seriesReplies(runner: ScriptRunner): AsyncIterable<string[]> {
  for (let from = '-'; ;) {
    const reply = await runner.run(SERIES, { args: [from] })
    if (reply.length === 1) return
    yield reply
    from = `(${reply.at(-2)}`
  }
}

export async function* allSeries(runner: ScriptRunner): AsyncIterable<Series[]> {
  for await (const reply of seriesReplies(runner)) yield parseSeries(reply)
}
