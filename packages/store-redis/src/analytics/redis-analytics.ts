import { InvalidInputError } from '@togglery/core'
import {
  pagesOf,
  runsOf,
  type AnalyticsBatch,
  type AnalyticsStore,
  type RunActivity,
  type UsageCount,
  type UsageSpan,
  type VariantTally,
} from '@togglery/core/store'
import { sha1, type ScriptRunner } from '../connection/script.js'
import { keyPart } from '../keyspace.js'
import {
  COUNTS,
  DROP_RUN,
  ERASE,
  HASH_KEY,
  PRUNE,
  RECORD,
  RUNS,
  SERIES,
  SERIES_OF,
  TALLY,
} from './scripts.js'

const SERIES_A_CALL = 200

interface Series {
  /** JSON of the name, result and variant, so that any text is safe in it. */
  member: string
  span: UsageSpan
  /** No count is older. */
  keptFrom: number
}

const usageKey = (member: string) => `usage:${sha1(member)}`
const runKeys = (run: string) => [`units:${keyPart(run)}`, `tally:${keyPart(run)}`]

// Redis would fail on such a number in the middle of a batch.
function checked(value: number, test: (value: number) => boolean): number {
  if (test(value)) return value
  throw new InvalidInputError('INVALID_INPUT', `${value} cannot be stored as an hour, a count or a time.`)
}
const whole = (value: number) => checked(value, Number.isSafeInteger)
const time = (value: number | null) => (value === null ? '' : checked(value, Number.isFinite))

function parseSeries([, ...fields]: string[]): Series[] {
  return [...pagesOf(fields, 2)].flatMap(([member = '', hours]) => {
    if (!hours) return []
    const [name, result, variant] = JSON.parse(member) as [string, UsageCount['result'], string]
    const [firstHour, lastHour, keptFrom] = hours.split(' ').map(Number) as [number, number, number]
    return { member, keptFrom, span: { name, result, variant, firstHour, lastHour } }
  })
}

export class RedisAnalytics implements AnalyticsStore {
  constructor(private readonly runner: ScriptRunner) {}

  async record({ id, usage, units }: AnalyticsBatch): Promise<void> {
    const members = usage.map(({ name, result, variant }) => JSON.stringify([name, result, variant]))
    const activity = runsOf(units)
    const runs = activity.map(({ run }) => run)
    await this.runner.run(RECORD, {
      keys: [...members.map(usageKey), ...runs.flatMap(runKeys)],
      args: [
        ...[id, usage.length, runs.length],
        ...usage.flatMap(({ hour, count }, index) => [members[index]!, whole(hour), whole(count)]),
        ...activity.flatMap(({ run, lastAt }) => [run, whole(lastAt)]),
        ...units.flatMap(({ run, unit, variant, exposedAt, convertedAt }) => [
          ...[runs.indexOf(run), unit, variant === null ? '' : JSON.stringify(variant)],
          ...[time(exposedAt), time(convertedAt)],
        ]),
      ],
    })
  }

  async usage(names: readonly string[], fromHour: number): Promise<UsageCount[]> {
    // A name's series all start with `["name",`, and a hyphen is the character after the comma.
    const bounds = [...new Set(names)].flatMap((name) => [
      `[[${JSON.stringify(name)},`,
      `([${JSON.stringify(name)}-`,
    ])
    const all = parseSeries(await this.runner.run(SERIES_OF, { args: bounds }))
    const wanted = all.filter(({ span }) => span.lastHour >= fromHour)
    const counts: UsageCount[] = []
    for (let done = 0; done < wanted.length;) {
      const page = wanted.slice(done, done + SERIES_A_CALL)
      const [, ...texts] = await this.runner.run(COUNTS, {
        keys: page.map(({ member }) => usageKey(member)),
        args: page.flatMap(({ keptFrom, span }) => [Math.max(keptFrom, Math.ceil(fromHour)), span.lastHour]),
      })
      for (const text of texts) {
        const { name, result, variant } = wanted[done++]!.span
        for (const [hour, count] of pagesOf(text ? text.split(' ') : [], 2)) {
          counts.push({ name, hour: Number(hour), result, variant, count: Number(count) })
        }
      }
    }
    return counts
  }

  async spans(): Promise<UsageSpan[]> {
    const spans: UsageSpan[] = []
    for await (const page of this.allSeries()) for (const { span } of page) spans.push(span)
    return spans
  }

  async tally(run: string): Promise<VariantTally[]> {
    const [, ...fields] = await this.runner.run(TALLY, { keys: runKeys(run).slice(1) })
    const counts = new Map([...pagesOf(fields, 2)].map(([field = '', count]) => [field, Number(count)]))
    return [...counts]
      .filter(([field, units]) => field.startsWith('u') && units > 0)
      .map(([field, units]) => ({
        variant: JSON.parse(field.slice(1)) as string,
        units,
        conversions: counts.get(`c${field.slice(1)}`) ?? 0,
      }))
  }

  async hashKey(proposed: string): Promise<string> {
    return (await this.runner.run(HASH_KEY, { args: [proposed] }))[1] as string
  }

  async prune(beforeHour: number): Promise<void> {
    const before = whole(Math.ceil(beforeHour))
    for await (const all of this.allSeries()) {
      const due = all.filter(({ keptFrom, span }) =>
        span.result === 'unknown' && span.lastHour < before
          ? true
          : keptFrom < before && keptFrom <= span.lastHour,
      )
      while (due.length > 0) {
        const page = due.slice(0, SERIES_A_CALL)
        const [, done] = await this.runner.run(PRUNE, {
          keys: page.map(({ member }) => usageKey(member)),
          args: [before, ...page.flatMap(({ member, span }) => [member, Number(span.result === 'unknown')])],
        })
        due.splice(0, Number(done))
      }
    }
  }

  async runs(): Promise<RunActivity[]> {
    const [, ...fields] = await this.runner.run(RUNS)
    return Array.from(pagesOf(fields, 2), ([run = '', lastAt]) => ({ run, lastAt: Number(lastAt) }))
  }

  async dropRun(run: string): Promise<void> {
    await this.runner.run(DROP_RUN, { keys: runKeys(run), args: [run] })
  }

  /** Deletes everything, and in the last step those other keys of the store too. */
  async erase(otherKeys: readonly string[]): Promise<void> {
    for await (const page of this.allSeries()) {
      if (page.length > 0) await this.runner.run(ERASE, { keys: page.map(({ member }) => usageKey(member)) })
    }
    for (const { run } of await this.runs()) await this.dropRun(run)
    await this.runner.run(ERASE, { keys: otherKeys, args: ['all'] })
  }

  private async *allSeries(): AsyncIterable<Series[]> {
    for (let from = '-'; ;) {
      const reply = await this.runner.run(SERIES, { args: [from] })
      if (reply.length === 1) return
      yield parseSeries(reply)
      from = `(${reply.at(-2)}`
    }
  }
}
