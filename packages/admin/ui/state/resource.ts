import { useEffect, useRef, useState } from 'preact/hooks'
import { generation } from './live.js'

export interface Resource<T> {
  /** The last answer stays while the next is on its way, and when that fails. */
  data?: T
  error?: unknown
}

/**
 * Loads when `inputs` change, after `delay`, and again after each change to the store. Changes that come during a
 * load wait for it, so that a busy store cannot keep the page from ever getting an answer.
 */
export function useResource<T>(
  load: (signal: AbortSignal) => Promise<T>,
  inputs: unknown[],
  delay = 0,
): Resource<T> {
  const [resource, setResource] = useState<Resource<T>>({})
  const refresh = useRef(() => {})
  const current = generation.use()

  useEffect(() => refresh.current(), [current])
  useEffect(() => {
    const controller = new AbortController()
    const { signal } = controller
    let running = true
    let loaded = current
    async function run() {
      running = true
      loaded = generation.get()
      const next = await load(signal).then(
        (data) => ({ data, error: undefined }),
        (error: unknown) => ({ error }),
      )
      if (signal.aborted) return
      setResource((last) => ({ ...last, ...next }))
      running = false
      refresh.current()
    }
    refresh.current = () => void (running || loaded === generation.get() || run())
    const timer = setTimeout(() => void run(), resource.data === undefined ? 0 : delay)
    return () => {
      clearTimeout(timer)
      controller.abort()
    }
  }, [JSON.stringify(inputs)])
  return resource
}
