// How a process knows that a store is the same store, and has all that it had.
import { STORE_ENTRY, type CommitControl, type FeatureJournal } from '../features/journal.js'
import { answered } from '../journal/answered.js'
import { lossOf, type Applied, type Gap, type Loss } from './loss.js'
import type { Position, StoreState } from './store-state.js'

/** What a process remembers of one history. A store that was restored from memory has begun a new one. */
export interface Past {
  origin: Position | undefined
  position: Position
  /** The latest changes, oldest first. */
  applied: readonly Applied[]
}

export interface Kinship {
  /** `same`: its history goes on from the known one. `new`: it has another, and is to be followed. `other`: it is not. */
  kind: 'same' | 'new' | 'other'
  loss?: Loss | undefined
}

/** A feature keeps its seed and its time of creation through a rename, a backup and an export. One made anew does not. */
function survivors(known: StoreState, found: StoreState): number {
  const birthsOf = ({ features }: StoreState) =>
    Array.from(features.values(), ({ feature }) => `${feature.createdAt} ${feature.seed}`)
  const births = new Set(birthsOf(found))
  return birthsOf(known).filter((birth) => births.has(birth)).length
}

/** A feature's revision only rises, so this tells of a loss even where the journal cannot. */
function hasGoneBack(known: StoreState, found: StoreState): boolean {
  for (const [name, { feature }] of known.features) {
    const now = found.features.get(name)?.feature
    if (now?.createdAt === feature.createdAt && now.revision < feature.revision) return true
  }
  return false
}

function lastChangeOf({ features }: StoreState): string {
  let last = ''
  for (const { feature } of features.values())
    if ((feature.updatedAt ?? '') > last) last = feature.updatedAt as string
  return last
}

/** Compares what a store was found to hold with what this process knew of it. */
export class Lineage {
  constructor(
    private readonly journal: FeatureJournal,
    private readonly known: StoreState,
    private readonly found: StoreState,
    private readonly control: CommitControl,
  ) {}

  /** @param pasts oldest first; the last is that of the known state */
  async judge(pasts: readonly Past[]): Promise<Kinship> {
    const { known, found } = this
    if (await this.goesOn()) return { kind: 'same' }

    const gaps: Gap[] = []
    for (const past of pasts.toReversed()) {
      const kept = await this.lastShared(past)
      gaps.unshift({ kept: kept ?? 0, last: past.position.revision, applied: past.applied })
      if (kept !== undefined)
        return { kind: gaps.length > 1 ? 'new' : 'same', loss: lossOf(gaps, known, found) }
    }

    const [notice] = await answered(this.journal.history({ name: STORE_ENTRY, limit: 1 }), this.control)
    // One that is older than the known state was not about that state.
    if (notice?.before && notice.at >= lastChangeOf(known)) {
      // Whoever restored it knew less than this process, which may yet be asked to restore the rest.
      const behind = notice.action === 'restore' && notice.before.revision < known.position.revision
      if (behind) return { kind: 'other' }
      if (notice.action === 'accept' || !hasGoneBack(known, found)) return { kind: 'new' }
    }
    const alive = survivors(known, found)
    // Where pruning has left the two without a common entry, only the features can tell.
    if (alive > 0 && (known.origin === undefined || known.origin.revision !== found.origin?.revision)) {
      // A backup of an earlier history ends below where that history did.
      const earlier = pasts.findLastIndex(({ position }) => position.revision > found.position.revision)
      if (earlier >= 0 && earlier < pasts.length - 1) {
        const since = gaps
          .slice(earlier)
          .map((gap, index) => (index === 0 ? { ...gap, kept: found.position.revision } : gap))
        return { kind: 'new', loss: lossOf(since, known, found) }
      }
      const gap = { ...(gaps.at(-1) as Gap), kept: this.beforeApplied(pasts.at(-1) as Past) }
      return { kind: 'same', loss: lossOf([gap], known, found) }
    }
    return alive === known.features.size ? { kind: 'new', loss: lossOf([], known, found) } : { kind: 'other' }
  }

  private async goesOn(): Promise<boolean> {
    const { known, found } = this
    const [from, to] = [known.position, found.position]
    if (from.revision === 0 || (from.revision === to.revision && from.id === to.id)) return true
    if (to.revision <= from.revision) return false
    const next = await this.entryFrom(from.revision + 1)
    if (next?.revision === from.revision + 1) return next.parent === from.id
    // Pruned that far.
    return known.features.size === 0 || (survivors(known, found) > 0 && !hasGoneBack(known, found))
  }

  /** The last revision of that past which the store still has. Undefined if it is not known to have any. */
  private async lastShared(past: Past): Promise<number | undefined> {
    const { applied, origin } = past
    let [low, high] = [0, applied.length]
    while (low < high) {
      const middle = (low + high) >> 1
      const { revision, id } = applied[middle] as Applied
      if (revision <= this.found.position.revision && (await this.entryFrom(revision))?.id === id)
        low = middle + 1
      else high = middle
    }
    const sameOrigin = origin !== undefined && origin.id === this.found.origin?.id
    return applied[low - 1]?.revision ?? (sameOrigin ? this.beforeApplied(past) : undefined)
  }

  /** The best guess at what is kept, when none of the remembered changes is. */
  private beforeApplied({ applied, position }: Past): number {
    return Math.min(this.found.position.revision, (applied[0] ?? position).revision - 1)
  }

  private async entryFrom(revision: number) {
    return (await answered(this.journal.entriesAfter(revision - 1, 1), this.control))[0]
  }
}
