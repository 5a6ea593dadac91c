/** A serverless platform, which freezes the process once a request's work is done. */
export interface Platform {
  waitUntil(work: Promise<unknown>): void
}

const VERCEL = Symbol.for('@vercel/request-context')

/** Vercel's context of the running request, found where its own `waitUntil` function looks for it. */
export function findPlatform(): Platform | undefined {
  const context = (globalThis as { [VERCEL]?: { get?(): Partial<Platform> | undefined } })[VERCEL]?.get?.()
  return typeof context?.waitUntil === 'function' ? (context as Platform) : undefined
}
