// One attempt, signed as Standard Webhooks says. What `fetch` throws and what the receiver writes can both repeat the
// URL, so a failure is told in our own words, with a status or a code.
import { hmac } from '@noble/hashes/hmac.js'
import { sha256 } from '@noble/hashes/sha2.js'
import { utf8ToBytes } from '@noble/hashes/utils.js'
import type { Webhook } from '../runtime/settings.js'
import { Timers } from '../runtime/timers.js'
import type { Message } from './message.js'

const HOUR = 3_600_000

export interface Refusal {
  error: string
  /** Milliseconds that the receiver has asked to be left alone. */
  wait: number
}

function headersFor({ keys, login }: Webhook, id: string, body: string, now: number): Record<string, string> {
  const timestamp = String(Math.floor(now / 1000))
  const signed = utf8ToBytes(`${id}.${timestamp}.${body}`)
  const signatures = keys.map((key) => `v1,${btoa(String.fromCharCode(...hmac(sha256, key, signed)))}`)
  const loginBytes = login?.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  )
  return {
    'content-type': 'application/json',
    'user-agent': 'Togglery',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    ...(keys.length > 0 && { 'webhook-signature': signatures.join(' ') }),
    ...(loginBytes && { authorization: `Basic ${btoa(loginBytes)}` }),
  }
}

function adviceFor(status: number): string {
  if (status < 400) return ' Redirects are not followed: set "url" to the final address.'
  if (status === 401 || status === 403)
    return ' Check the secret, and the clocks of the store and the receiver.'
  if (status === 404) return ' Check the URL.'
  return status === 410 ? ' It wants no more messages: remove it from "webhooks".' : ''
}

function refusalOf({ status, headers }: Response, now: number): Refusal {
  const after = headers.get('retry-after') ?? ''
  const asked = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - now
  return {
    error: `The receiver answered ${status}.${adviceFor(status)}`,
    wait: status === 410 ? HOUR : Math.min(asked || 0, HOUR),
  }
}

function unreachable(thrown: unknown): string {
  const { code, message } = (thrown as { cause?: { code?: unknown; message?: unknown } } | null)?.cause ?? {}
  if (message === 'bad port') return 'The port is one that fetch() refuses. Use another.'
  const known = typeof code === 'string' && /^[A-Z][A-Z\d_]{1,60}$/.test(code)
  return `The receiver could not be reached${known ? ` (${code})` : ''}.`
}

/** Undefined when the receiver has accepted the message. Never rejects. */
export async function post(
  hook: Webhook,
  { id, body, shortBody }: Message,
  now: number,
  stop: AbortSignal,
): Promise<Refusal | undefined> {
  const request = new AbortController()
  const abort = () => request.abort()
  const send = async (content: object) => {
    const text = JSON.stringify(content)
    const response = await fetch(hook.url, {
      method: 'POST',
      headers: headersFor(hook, id, text, now),
      body: text,
      redirect: 'manual',
      signal: request.signal,
    })
    // The status says it all, and the body may have no end.
    void response.body?.cancel().catch(() => {})
    return response
  }
  const timers = new Timers(hook.timeout)
  timers.later(hook.timeout, abort)
  stop.addEventListener('abort', abort)
  try {
    stop.throwIfAborted()
    let response = await send(body)
    // Otherwise one large feature would hold up all later changes for good.
    if (response.status === 413 && shortBody) response = await send(shortBody)
    return response.ok ? undefined : refusalOf(response, now)
  } catch (thrown) {
    const silent = `The receiver did not answer within ${hook.timeout / 1000} s.`
    return { error: request.signal.aborted ? silent : unreachable(thrown), wait: 0 }
  } finally {
    timers.close()
    stop.removeEventListener('abort', abort)
  }
}
