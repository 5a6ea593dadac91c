import type { CommitControl } from '../features/journal.js'

const SLICE_MS = 3
const ITEMS_PER_LOOK = 256

function nextTurn(): Promise<void> {
  const { setImmediate = setTimeout } = globalThis as { setImmediate?: (callback: () => void) => unknown }
  return new Promise((resolve) => setImmediate(resolve))
}

/** Cuts long work into slices, between which the event loop serves requests. */
export class Pacer {
  private items = 0
  private sliceStart = performance.now()

  constructor(private readonly control?: CommitControl) {}

  /** Cheap enough to ask for every item: `if (pacer.due()) await pacer.pause()`. */
  due(items = 1): boolean {
    if ((this.items += items) < ITEMS_PER_LOOK) return false
    this.items = 0
    return performance.now() - this.sliceStart > SLICE_MS
  }

  async pause(): Promise<void> {
    this.control?.progress()
    await nextTurn()
    this.control?.signal.throwIfAborted()
    this.sliceStart = performance.now()
  }

  /** Visits every item of a scan. Each page counts as progress. */
  async each<T>(
    pages: AsyncIterable<readonly T[]> | Iterable<readonly T[]>,
    visit: (item: T) => void,
  ): Promise<void> {
    for await (const page of pages) {
      this.control?.signal.throwIfAborted()
      this.control?.progress()
      for (let index = 0; index < page.length; index++) {
        visit(page[index] as T)
        if (this.due()) await this.pause()
      }
    }
  }

  async collect<T>(pages: AsyncIterable<readonly T[]>): Promise<T[]> {
    const all: T[] = []
    await this.each(pages, (item) => all.push(item))
    return all
  }
}
