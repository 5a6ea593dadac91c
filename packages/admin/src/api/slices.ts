const SLICE_MS = 8
const ITEMS_PER_LOOK = 256
const SORTED_AT_ONCE = 2000

function nextTurn(): Promise<void> {
  const { setImmediate = setTimeout } = globalThis as { setImmediate?: (callback: () => void) => unknown }
  return new Promise((resolve) => setImmediate(resolve))
}

/** One request's long work, in slices: it runs on the application's own event loop, which has visitors to serve. */
export class Slices {
  private items = 0
  private start = performance.now()

  async each<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
    for (const item of items) {
      visit(item)
      if (++this.items % ITEMS_PER_LOOK === 0 && this.isOver()) await this.pause()
    }
  }

  /** What `toSorted(…).slice(from, to)` gives for distinct keys. A quicksort that skips all outside the range. */
  async sorted<T>(items: T[], keyOf: (item: T) => string, from = 0, to = Infinity): Promise<T[]> {
    if (to <= 0 || from >= items.length) return []
    if (this.isOver()) await this.pause()
    if (items.length <= SORTED_AT_ONCE) {
      return items.toSorted((a, b) => (keyOf(a) < keyOf(b) ? -1 : 1)).slice(Math.max(0, from), to)
    }
    const pivot = keyOf(items[Math.floor(Math.random() * items.length)] as T)
    const [below, equal, above]: [T[], T[], T[]] = [[], [], []]
    await this.each(items, (item) => {
      const key = keyOf(item)
      ;(key < pivot ? below : key === pivot ? equal : above).push(item)
    })
    const passed = below.length + equal.length
    return (await this.sorted(below, keyOf, from, to)).concat(
      equal.slice(Math.max(0, from - below.length), Math.max(0, to - below.length)),
      await this.sorted(above, keyOf, from - passed, to - passed),
    )
  }

  private isOver(): boolean {
    return performance.now() - this.start > SLICE_MS
  }

  private async pause(): Promise<void> {
    await nextTurn()
    this.start = performance.now()
  }
}
