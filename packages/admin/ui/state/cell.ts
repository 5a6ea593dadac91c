import { useLayoutEffect, useReducer } from 'preact/hooks'

/** A value that outlives pages. Components that call `use` follow it. */
export function cell<T>(value: T) {
  const listeners = new Set<() => void>()
  return {
    get: () => value,
    set(next: T): void {
      if (next === value) return
      value = next
      for (const listener of listeners) listener()
    },
    use(): T {
      const [, redraw] = useReducer((count: number, _: void) => count + 1, 0)
      useLayoutEffect(() => {
        listeners.add(redraw)
        return () => void listeners.delete(redraw)
      }, [])
      return value
    },
  }
}
