import { digestOf, WITNESS } from './state.js'

type Feature = { name: string; enabled: boolean; killed: boolean; description: string | null }
type Held = { feature: Feature; grants: bigint }

interface Change {
  id: string
  parent: string
  revision: number
  reason: string
  name: string
  from?: string
  after: Feature | null
  granted: bigint
  revoked: bigint
}

/** A commit that was tried, and the state after it. */
interface Commit {
  parent: string
  revision: number
  reason: string
  state: Map<string, Held>
}

export interface Violation {
  promise:
    | 'no silent loss'
    | 'no invented state'
    | 'convergence'
    | 'a kill arrives'
    | 'a restore goes through'
    | 'the run ends'
  text: string
}

/** By the rule for a feature without conditions. */
export const digestOfHeld = (features: Iterable<Held>): string =>
  digestOf(
    Array.from(features, ({ feature, grants }) => ({
      ...{ feature, grants },
      active: !feature.killed && (feature.enabled || ((grants >> BigInt(WITNESS)) & 1n) === 1n),
    })),
  )

/**
 * An account of a store that rests on no process's copy of it: every commit that was tried, as a tree, and what each
 * process was told and has served. The store's head says which branch lasted.
 */
export class Ledger {
  readonly counts = {
    acknowledged: 0,
    refused: 0,
    unknown: 0,
    lostAndReported: 0,
    statesServed: 0,
    errorEvents: 0,
  }
  /** Whether the store held what its commits add up to, when it was last judged. */
  addsUp = true
  private readonly commits = new Map<string, Commit>([
    ['', { parent: '', revision: 0, reason: '', state: new Map() }],
  ])
  private readonly idsByDigest = new Map([[digestOfHeld([]), ['']]])
  private readonly lastTry = new Map<string, string | undefined>()
  /** Commits of writes that were refused with a code which promises that nothing was stored. */
  private readonly refused = new Set<string>()
  /** Those acknowledged that the store still had when it was last judged. */
  private readonly kept = new Map<string, string>()
  private heard: { from: string; message }[] = []

  hear(from: string, message): void {
    this.heard.push({ from, message })
  }

  /** Call it when no write is under way. `mayLose`: since the last call, the store was put back to an earlier state. */
  judge(store: { head: { id: string }; features: Held[] }, mayLose: boolean): Violation[] {
    const heard = this.heard
    this.heard = []
    const ofType = (type: string) => heard.filter(({ message }) => message.type === type)
    const violations: Violation[] = []
    const violate = (promise: Violation['promise'], text: string) => void violations.push({ promise, text })

    // A write that is tried again may find nothing left to change.
    const tries = ofType('proposed').map(({ message }) => message as { reason: string; changes: Change[] })
    for (const { reason, changes } of tries) this.lastTry.set(reason, changes.at(-1)?.id)
    // Processes report in no common order, and a commit needs its parent.
    const proposed = tries.map(({ changes }) => changes).filter((changes) => changes.length > 0)
    for (const changes of proposed.sort((a, b) => a[0].revision - b[0].revision)) {
      if (!this.add(changes))
        violate('no invented state', `${changes[0].reason} built on a commit that no one made`)
    }
    for (const { from, message } of ofType('outcome')) this.settle(from, message)

    const lasting = new Set<string>()
    for (let id = store.head.id; id !== '' && this.commits.has(id); id = this.commits.get(id)!.parent)
      lasting.add(id)
    const last = this.commits.get(store.head.id)
    this.addsUp = last !== undefined && digestOfHeld(last.state.values()) === digestOfHeld(store.features)
    if (!this.addsUp) {
      violate('no invented state', 'the store does not hold what its commits add up to')
    }
    for (const id of this.refused) {
      if (lasting.has(id))
        violate('no invented state', `${this.commits.get(id)!.reason} was refused, yet is stored`)
      this.refused.delete(id)
      if (!lasting.has(id)) this.forget(id)
    }

    for (const { from, message } of ofType('served')) {
      this.counts.statesServed++
      if (this.idsByDigest.get(message.digest)?.length) continue
      violate(
        'no invented state',
        `${from} served a state that never existed, as revision ${message.revision}`,
      )
    }

    const errors = ofType('error')
    this.counts.errorEvents += errors.length
    const losses = errors.filter(({ message }) => message.code === 'CHANGES_LOST')
    for (const [id, writer] of this.kept) {
      if (lasting.has(id)) continue
      this.kept.delete(id)
      const { reason, revision } = this.commits.get(id)!
      const told = losses.some(({ from, message }) => from === writer && message.revisions.includes(revision))
      if (told && mayLose) this.counts.lostAndReported++
      else
        violate(
          'no silent loss',
          `${reason} (revision ${revision}) is lost, ${told ? 'for no cause' : `and ${writer} was not told`}`,
        )
    }
    for (const { from, message } of mayLose ? [] : losses) {
      violate(
        'no silent loss',
        `${from} was told of a loss, though the store was never put back: ${message.message}`,
      )
    }
    return violations
  }

  private add(changes: Change[]): boolean {
    const { parent, reason } = changes[0]
    const base = this.commits.get(parent)
    if (!base) return false
    const state = new Map(base.state)
    for (const { name, from, after, granted, revoked } of changes) {
      const grants = from === undefined ? 0n : (state.get(from)?.grants ?? 0n)
      state.delete(from ?? name)
      if (after) state.set(name, { feature: after, grants: (grants & ~revoked) | granted })
    }
    const { id, revision } = changes.at(-1)!
    this.commits.set(id, { parent, revision, reason, state })
    const digest = digestOfHeld(state.values())
    this.idsByDigest.set(digest, [...(this.idsByDigest.get(digest) ?? []), id])
    return true
  }

  private settle(writer: string, { reason, outcome }: { reason: string; outcome: string }): void {
    // A write that changed nothing, or failed early, has no commit.
    const id = this.lastTry.get(reason)
    const commit = id !== undefined && this.commits.has(id)
    if (outcome === 'acknowledged') {
      this.counts.acknowledged++
      if (commit) this.kept.set(id, writer)
    } else if (outcome === 'WRITE_OUTCOME_UNKNOWN') {
      this.counts.unknown++
    } else {
      this.counts.refused++
      if (commit) this.refused.add(id)
    }
  }

  private forget(id: string): void {
    const digest = digestOfHeld(this.commits.get(id)!.state.values())
    this.idsByDigest.set(
      digest,
      this.idsByDigest.get(digest)!.filter((other) => other !== id),
    )
  }
}
