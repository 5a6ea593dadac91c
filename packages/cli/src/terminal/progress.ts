import { note, visible } from './output.js'

const QUIET_MS = 1000
const LOG_EVERY_MS = 5000

/** Says on standard error what is going on, once it has taken a second: in place on a terminal, else line by line. */
export async function withProgress<T>(
  first: string,
  work: (update: (step: string) => void) => Promise<T>,
): Promise<T> {
  const { stderr } = process
  const started = performance.now()
  let step = first
  let shownAt: number | undefined
  const timer = setInterval(() => {
    const elapsed = performance.now() - started
    if (elapsed < QUIET_MS || (!stderr.isTTY && elapsed - (shownAt ?? -Infinity) < LOG_EVERY_MS)) return
    shownAt = elapsed
    const line = `${step}… ${Math.floor(elapsed / 1000)} s`
    if (stderr.isTTY) stderr.write(`\r\x1b[K${visible(line).slice(0, stderr.columns - 1)}`)
    else note(line)
  }, 250)
  try {
    return await work((next) => (step = next))
  } finally {
    clearInterval(timer)
    if (stderr.isTTY && shownAt !== undefined) stderr.write('\r\x1b[K')
  }
}
