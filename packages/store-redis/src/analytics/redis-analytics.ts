import { InvalidInputError, StoreError, ToggleError } from '@togglery/core'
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
import type { Connection } from '../connection/connection.js'
import { ScriptRunner, type Script, type ScriptCall } from '../connection/script.js'
import { keyPart, type Keyspace } from '../keyspace.js'
import { mend } from './mend.js'
import {
  COUNTS,
  DROP_RUN,
  ERASE,
  HASH_KEY,
  PRUNE,
  RECORD,
  RECOUNTED,
  RUNS,
  SERIES_OF,
  SOUND,
  TALLY,
} from './scripts.js'
import { allSeries, parseSeries, seriesMember, SERIES_A_CALL, usageKey } from './series.js'

const RECOUNT_EVERY_MS = 3_600_000

const runKeys = (run: string) => [`units:${keyPart(run)}`, `tally:${keyPart(run)}`]

// Redis would fail on such a number in the middle of a batch.
function checked(value: number, test: (value: number) => boolean): number {
  if (test(value)) return value
  throw new InvalidInputError('INVALID_INPUT', `${value} cannot be stored as an hour, a count or a time.`)
}
const whole = (value: number) => checked(value, Number.isSafeInteger)
const time = (value: number | null) => (value === null ? '' : checked(value, Number.isFinite))

export class RedisAnalytics implements AnalyticsStore {
  private readonly runner: ScriptRunner
  private recountedAt = -Infinity

  constructor(
    private readonly connection: Connection,
    private readonly keyspace: Keyspace,
  ) {
    this.runner = new ScriptRunner(connection, keyspace)
  }

  async record({ id, usage, units }: AnalyticsBatch): Promise<void> {
    const members = usage.map(seriesMember)
    const activity = runsOf(units)
    const runs = activity.map(({ run }) => run)
    const send = (dropSurplus: boolean) =>
      this.runSound(RECORD, {
        keys: [...members.map(usageKey), ...runs.flatMap(runKeys)],
        args: [
          ...[id, usage.length, runs.length, Number(dropSurplus)],
          ...usage.flatMap(({ hour, count }, index) => [members[index]!, whole(hour), whole(count)]),
          ...activity.flatMap(({ run, lastAt }) => [run, whole(lastAt)]),
          ...units.flatMap(({ run, unit, variant, exposedAt, convertedAt }) => [
            ...[runs.indexOf(run), unit, variant === null ? '' : JSON.stringify(variant)],
            ...[time(exposedAt), time(convertedAt)],
          ]),
        ],
      })
    let reply = await send(performance.now() - this.recountedAt < RECOUNT_EVERY_MS)
    if (reply[0] === 'full') reply = await this.recount().then(() => send(true))
    if (reply.length > 1) this.reportLost(reply.slice(1).sort().join(', '))
  }

  async usage(names: readonly string[], fromHour: number): Promise<UsageCount[]> {
    // A name's series all start with `["name",`, and a hyphen is the character after the comma.
    const bounds = [...new Set(names)].flatMap((name) => [
      `[[${JSON.stringify(name)},`,
      `([${JSON.stringify(name)}-`,
    ])
    const all = parseSeries(await this.runSound(SERIES_OF, { args: bounds }))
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
        if (text === 'lost') this.reportLost('usage')
        if (text === 'lost' || text === '') continue
        for (const [hour, count] of pagesOf(text.split(' '), 2)) {
          counts.push({ name, hour: Number(hour), result, variant, count: Number(count) })
        }
      }
    }
    return counts
  }

  async spans(): Promise<UsageSpan[]> {
    await this.runSound(SOUND)
    const spans: UsageSpan[] = []
    for await (const page of allSeries(this.runner)) for (const { span } of page) spans.push(span)
    // A key that went during the scan cut it short, and features in use would seem never to be checked.
    if ((await this.runner.run(SOUND))[0] === 'lost') return this.spans()
    return spans
  }

  async tally(run: string): Promise<VariantTally[]> {
    const [, lost, ...fields] = await this.runSound(TALLY, { keys: runKeys(run), args: [run] })
    if (lost) this.reportLost(lost === 'runs' ? lost : `${lost}:${run}`)
    const counts = new Map([...pagesOf(fields, 2)].map(([field = '', count]) => [field, Number(count)]))
    return [...counts]
      .filter(([field, units]) => field.startsWith('u') && units > 0)
      .map(([field, units]) => ({
        variant: JSON.parse(field.slice(1)) as string,
        units,
        // A tally that was lost still gains the conversions of its earlier units.
        conversions: Math.max(0, Math.min(counts.get(`c${field.slice(1)}`) ?? 0, units)),
      }))
  }

  async hashKey(proposed: string): Promise<string> {
    return (await this.runSound(HASH_KEY, { args: [proposed] }))[1] as string
  }

  async prune(beforeHour: number): Promise<void> {
    const before = whole(Math.ceil(beforeHour))
    for await (const all of allSeries(this.runner)) {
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
    for await (const page of allSeries(this.runner)) {
      if (page.length > 0)
        await this.runner.run(ERASE, { keys: page.map(({ member }) => usageKey(member)), once: true })
    }
    for (const { run } of await this.runs()) await this.dropRun(run)
    await this.runner.run(ERASE, { keys: otherKeys, args: ['all'], once: true })
  }

  /** Runs a script that needs the shared keys; if some are lost, after reporting and mending that. */
  private async runSound(script: Script, call?: ScriptCall): Promise<[string, ...string[]]> {
    let reply = await this.runner.run(script, call)
    const [status, keys = ''] = reply
    if (status !== 'lost') return reply
    this.reportLost(keys)
    try {
      await mend(this.runner)
    } catch (error) {
      // Whoever may not write cannot record either, and is told just that.
      if (script === RECORD || script === HASH_KEY) throw error
      if (!(error instanceof ToggleError) || error.code !== 'STORE_READ_ONLY') throw error
    }
    reply = await this.runner.run(script, call)
    if (reply[0] !== 'lost') return reply
    throw new StoreError(
      'STORE_LOST',
      `${this.loss(keys)} It can be read again once a process that may write has flushed.`,
    )
  }

  /** Series that an earlier release added pass for undefined names until they are counted. */
  private async recount(): Promise<void> {
    let defined = 0
    for await (const page of allSeries(this.runner)) {
      defined += page.filter(({ span }) => span.result !== 'unknown').length
    }
    await this.runSound(RECOUNTED, { args: [defined] })
    this.recountedAt = performance.now()
  }

  private loss(keys: string): string {
    return `The Redis store ${this.keyspace.root} has lost analytics (keys: ${keys}).`
  }

  private reportLost(keys: string): void {
    this.connection.apis.reportLoss(
      `${this.loss(keys)} Features are not affected, but usage counts and the results of running experiments may be wrong.`,
    )
  }
}
