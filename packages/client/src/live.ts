import { replaceToggles, type ActiveToggles } from './store.js'

/** The options of {@link liveToggles}. */
export interface LiveOptions {
  /** Seconds between revalidations while the page is visible; 0 for none. Default: 30. */
  interval?: number
  /** Told of each request that fails. The toggles then stay as they are. */
  onError?: (error: unknown) => void
}

const TIMEOUT_MS = 10_000

async function load(url: URL): Promise<ActiveToggles> {
  // With no-cache the browser sends the ETag that it has, and turns a 304 into the body that it kept.
  const response = await fetch(url, { cache: 'no-cache', signal: AbortSignal.timeout(TIMEOUT_MS) })
  const toggles: unknown =
    response.ok && JSON.parse(await response.text(), (_key, value) => Object.freeze(value))
  const isToggles =
    toggles instanceof Object &&
    !Array.isArray(toggles) &&
    Object.values(toggles as ActiveToggles).every((toggle) => toggle?.is_active)
  if (!isToggles) throw new Error(`${url.pathname} answered ${response.status} without toggles.`)
  return toggles as ActiveToggles
}

/**
 * Keeps the toggles up to date from the server's `togglesEndpoint`: now, on an interval, and whenever the page gets
 * the focus or the network back. It does nothing on a server.
 *
 * @returns the function that stops it
 * @example liveToggles('/toggles.json', { interval: 10 })
 */
export function liveToggles(
  endpoint: string | URL,
  { interval = 30, onError }: LiveOptions = {},
): () => void {
  if (!(interval >= 0 && interval <= 86_400)) throw new RangeError('interval must be 0 to 86400 seconds.')
  if (typeof document === 'undefined') return () => {}
  const url = new URL(endpoint, document.baseURI)
  // Else the first revalidation would undo the page's own ?feature= overrides.
  if (url.origin === location.origin) url.search ||= location.search

  const stopper = new AbortController()
  const { signal } = stopper
  let started = 0
  let applied = 0
  const revalidate = () => {
    if (document.hidden) return
    const turn = ++started
    load(url).then(
      (toggles) => {
        if (signal.aborted || turn < applied) return
        applied = turn
        replaceToggles(toggles)
      },
      (error: unknown) => signal.aborted || onError?.(error),
    )
  }

  for (const event of ['focus', 'online', 'visibilitychange']) addEventListener(event, revalidate, { signal })
  const timer = interval ? setInterval(revalidate, interval * 1000) : undefined
  revalidate()
  return () => {
    stopper.abort()
    clearInterval(timer)
  }
}
