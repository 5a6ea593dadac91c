import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'

/** How the id of each simulated visitor begins. */
export const SIMULATED = 'simulated-'

const AT_ONCE = 4
const PER_SECOND = 40

/** Made up, so that the experiment has something to find. */
const BUYERS: Record<string, number> = { plain: 0.2, bold: 0.32 }

/** Looks at the coffees, opens the checkout for one, and may buy it. */
async function visit(origin: string, signal: AbortSignal): Promise<void> {
  const headers = { cookie: `shop_visitor=${SIMULATED}${randomUUID()}`, 'user-agent': 'Simulated shopper' }
  async function ask(path: string, form?: Record<string, string>) {
    const post = form && { method: 'POST', body: new URLSearchParams(form) }
    // A signal of its own, since each request leaves a listener on the one that it gets.
    const init = { headers, redirect: 'manual', signal: AbortSignal.any([signal]), ...post } as const
    const response = await fetch(origin + path, init)
    return { ok: response.ok, page: await response.text() }
  }
  const { page } = await ask('/')
  const offers = [...page.matchAll(/data-variant="(\w*)" href="(\/checkout\?item=\w+)"/g)]
  const [, button = '', checkout] = offers[Math.floor(Math.random() * offers.length)] ?? []
  if (!checkout || !(await ask(checkout)).ok) return
  if (Math.random() < (BUYERS[button] ?? 0.2)) await ask(checkout, { phone: '555 0100' })
}

/** Sends shoppers over HTTP while `more` says so, and until the signal ends it. */
export async function sendShoppers(origin: string, signal: AbortSignal, more: () => boolean): Promise<void> {
  const lanes = Array.from({ length: AT_ONCE }, async () => {
    while (!signal.aborted && more())
      await Promise.all([visit(origin, signal), sleep((1000 * AT_ONCE) / PER_SECOND)])
  })
  const failed = (await Promise.allSettled(lanes)).find((lane) => lane.status === 'rejected')
  if (failed && !signal.aborted) throw failed.reason
}
