import { asStoreError, ToggleError } from '../errors.js'
import { interference } from '../features/by-hand.js'
import type { Feature } from '../features/feature.js'
import { stageOf, type Release } from '../features/release.js'
import { backOff } from '../journal/commit.js'
import { coalesce } from '../runtime/coalesce.js'
import { Timers } from '../runtime/timers.js'
import { cloneJson } from '../values/json.js'
import { show } from '../values/show.js'
import type { Draft } from '../write/draft.js'
import { advance, pause, rollBack, type Released } from '../write/release.js'
import type { Writer } from '../write/writer.js'
import type { Batch } from './batch.js'
import { EvidenceNote } from './evidence-note.js'
import { addBatch, beginStage } from './evidence.js'
import { verdictOn, waitingFor } from './judge.js'
import { StageOutcomes } from './outcomes.js'

export const isWatched = (release: Release | undefined) =>
  release?.state === 'scheduled' || stageOf(release) !== undefined

/** Whether the release has come from that stage by itself alone, so that what was seen there still counts. */
function followsFrom({ state, stages }: Release, stage: string): boolean {
  const from = stages.findIndex(({ id }) => id === stage)
  return (
    (state === 'running' || state === 'done') &&
    from >= 0 &&
    stages.slice(from + 1).every(({ byHand }) => !byHand)
  )
}

/** How often the store is visited: with failures to report, with other outcomes, and with nothing. */
const BEAT_MS = 400
const REPORT_MS = 1000
const IDLE_MS = 5000
const SCHEDULED_MS = 60_000
/** After an outage the other processes get this long to report what they saw, before a step is taken. */
const CALM_MS = 3000
const TRIES = 4
const MOST_CROWDED = 16

/** One process's part in one release. There is no leader: each reports what it sees, and makes the change that is due. */
export class Watch {
  readonly note: EvidenceNote
  outcomes: StageOutcomes | undefined
  /** Reports, and makes the change that is due. Never rejects. */
  readonly visit = coalesce(() => this.visitOnce())

  private readonly timers: Timers
  private unsent: Batch | undefined
  /** It outlasts the stage, since another process may take a step before the rollback lands. */
  private verdict: { stage: string; reason: string } | null = null
  private visitedAt = -Infinity
  private failedAt = -Infinity
  /** Stretches the time between visits while many processes get in each other's way. */
  private crowd = 1

  constructor(
    private readonly writer: Writer,
    private feature: Released,
    private readonly stopped: () => void,
  ) {
    this.note = new EvidenceNote(writer.store, feature.release.id, true)
    this.timers = new Timers(writer.store.timers.timeout)
    this.follow(feature)
    this.timers.repeat(
      () => BEAT_MS * (0.5 + Math.random()),
      async () => (this.isDue() ? this.visit() : undefined),
    )
  }

  /** Whether it has something that the store should hear of. */
  get hasNews(): boolean {
    return this.unsent !== undefined || this.verdict !== null || this.outcomes?.batch.isEmpty === false
  }

  follow(feature: Released): void {
    const { release } = (this.feature = feature)
    const stage = stageOf(release)
    if (stage?.id === this.outcomes?.stage.id || release.state === 'done') return
    this.outcomes = stage && new StageOutcomes(stage, release.slow)
    this.unsent = undefined
    this.visitedAt = -Infinity
    // From now on, a `clock` that is moved counts towards the hold.
    this.note.secondsLeft(release)
  }

  /**
   * Whether it still has a part in the release as that feature has it. Failures that a step has overtaken, as after an
   * outage, would show again in the next. But none follows the last, so there they are still reported and judged.
   */
  continuesWith({ release }: Feature): boolean {
    if (release?.id !== this.feature.release.id) return false
    if (release.state !== 'done') return isWatched(release)
    return Boolean(this.verdict ?? [this.unsent, this.outcomes?.batch].some((batch) => batch?.failing.size))
  }

  stop(): void {
    this.timers.close()
    this.outcomes = undefined
    this.stopped()
  }

  isDue(): boolean {
    const { outcomes, feature } = this
    outcomes?.endOverdue()
    const idle = (performance.now() - this.visitedAt) / this.crowd
    if (this.failedAt > this.visitedAt) return idle >= REPORT_MS
    if (this.verdict || outcomes?.batch.failing.size || interference(feature) || this.stepIsDue())
      return idle >= BEAT_MS / 2
    return idle >= (this.hasNews ? REPORT_MS - BEAT_MS / 2 : outcomes ? IDLE_MS : SCHEDULED_MS)
  }

  private stepIsDue(): boolean {
    const { release } = this.feature
    const { evidence } = this.note
    const secondsLeft = this.note.secondsLeft(release)
    if (performance.now() - this.failedAt < CALM_MS) return false
    if (release.state === 'scheduled') return secondsLeft === 0
    if (!evidence || evidence.stage !== stageOf(release)?.id) return false
    return waitingFor(release, evidence, secondsLeft) === 'process'
  }

  private async visitOnce(): Promise<void> {
    this.visitedAt = performance.now()
    try {
      const reported =
        !this.verdict &&
        (await this.report().catch((error: Error) => (this.verdict ? false : Promise.reject(error))))
      const { feature, verdict } = this
      const problem = interference(feature)
      if (verdict) await this.rollBack(verdict.stage, verdict.reason)
      else if (problem)
        await this.change(problem, (draft, now) => (interference(now) ? pause(draft, now) : now))
      else if (reported && this.stepIsDue()) await this.step(feature.release)
      if (!this.continuesWith(this.feature)) this.stop()
    } catch (cause) {
      this.failedAt = performance.now()
      const { code, message } = asStoreError(cause)
      if (code === 'STORE_CLOSED') return
      const what = this.verdict ? 'has to be rolled back, which is tried until it lands' : 'is waiting'
      const error = new ToggleError(code, `The release of ${show(this.feature.name)} ${what}. ${message}`, {
        cause,
      })
      this.writer.store.services.reporter.error(error, this.feature.release.id)
    }
  }

  /** Adds this process's outcomes to the evidence. Resolves to whether that has worked. */
  private async report(): Promise<boolean> {
    const { note, outcomes } = this
    const { store } = this.writer
    for (let tries = 0; tries < TRIES; await backOff(tries++)) {
      const version = await note.read()
      if (!outcomes) return true
      const isNew = note.evidence?.stage !== outcomes.stage.id
      // Or else this process is the one that is behind. Without a journal, only a reload shows that.
      if (isNew) await (store.repository.journal ? store.load() : store.refresh())
      if (isNew && this.feature.release.state === 'done') this.stop()
      if (outcomes !== this.outcomes) return false
      const { release } = this.feature
      const { id: stage, percentage } = outcomes.stage
      const earlier = cloneJson(note.evidence)
      const evidence = earlier && !isNew ? earlier : beginStage(stage, note.seenAt, earlier)
      const batch = (this.unsent ??= outcomes.take())
      if (batch) addBatch(evidence, batch, note.now())
      if (release.guard) evidence.verdict ??= verdictOn({ ...release, percentage }, evidence)
      if (evidence.verdict) this.verdict = { stage, reason: evidence.verdict }
      if ((!batch && !isNew) || (await note.write(evidence, version))) {
        if (this.unsent === batch) this.unsent = undefined
        if (tries === 0) this.crowd = Math.max(1, this.crowd * 0.8)
        return true
      }
    }
    this.crowd = Math.min(MOST_CROWDED, this.crowd * 2)
    return false
  }

  private step(seen: Release): Promise<unknown> {
    const { state, stages, hold, guard } = seen
    const reason =
      state === 'scheduled'
        ? 'Its time has come.'
        : `${seen.percentage}% was held for ${hold} s${guard ? ', without a sign that the feature fails more' : ''}.`
    return this.change(reason, (draft, now) => {
      const same = now.release.state === state && now.release.stages.at(-1)?.id === stages.at(-1)?.id
      return same && !interference(now) ? advance(draft, now, false) : now
    })
  }

  private async rollBack(stage: string, verdict: string): Promise<void> {
    let landed = false
    await this.change(verdict, (draft, now) => {
      landed = followsFrom(now.release, stage) && !interference(now)
      return landed ? rollBack(draft, now, 'rollback', verdict) : now
    })
    this.verdict = null
    if (landed)
      this.writer.store.services.reporter.warn(
        `The release of ${show(this.feature.name)} was rolled back. ${verdict}`,
      )
  }

  /** The plan sees the feature as the store has it at the commit, so of several processes only one changes it. */
  private change(reason: string, plan: (draft: Draft, now: Released) => Feature): Promise<unknown> {
    const { name, release } = this.feature
    return this.writer.write({ actor: 'togglery', reason }, async (draft) => {
      const now = await draft.find(name)
      return now?.release?.id === release.id && plan(draft, now as Released)
    })
  }
}
