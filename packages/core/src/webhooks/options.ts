// No message here shows a value: a URL can be a secret too, and either may have been put in the other's place.
import { ConfigurationError } from '../errors.js'
import type { Webhook } from '../runtime/settings.js'
import { isRecord } from '../values/json.js'
import { assertKnownKeys } from '../values/known-keys.js'

/** A receiver of every change to the stored features. */
export interface WebhookOptions {
  /** `https:` or `http:`. Undefined is refused, so an environment variable can be passed as it is. */
  url: string | URL | undefined
  /** `whsec_` and a key in base64. A list signs with each, while you replace one. Slack needs none. */
  secret?: string | readonly string[] | undefined
  /** `slack` words each change for a chat. Default: `json`. */
  format?: 'json' | 'slack'
  /** Seconds that the receiver has to answer. Default: 15. */
  timeout?: number
}

const MAKE_ONE = 'Make one with: echo "whsec_$(openssl rand -base64 32)"'

function refuse(option: string, problem: string): never {
  throw new ConfigurationError('INVALID_CONFIGURATION', `The option "${option}" ${problem}`)
}

function urlOf(given: unknown, option: string): URL {
  if (given === undefined || given === '') refuse(option, 'is missing. Is its environment variable set?')
  const text = given instanceof URL ? given.href : given
  if (typeof text !== 'string' || !/^\s*https?:\/\//i.test(text) || !URL.canParse(text))
    refuse(option, 'must be a URL that starts with https:// or http://.')
  return new URL(text)
}

function keyOf(secret: unknown, option: string): Uint8Array {
  const base64 = typeof secret === 'string' ? secret.trim().replace(/^whsec_/, '') : ''
  if (!/^(?=.)([a-z\d+/]{4})*([a-z\d+/]{2}(==)?|[a-z\d+/]{3}=?)?$/i.test(base64))
    refuse(option, `must be "whsec_" and a key in base64. ${MAKE_ONE}`)
  return Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))
}

function webhookFrom(given: unknown, option: string): Webhook {
  if (!isRecord(given)) refuse(option, 'must be like { url, secret }.')
  assertKnownKeys(given, ['url', 'secret', 'format', 'timeout'], `"${option}"`)
  const { secret = [], format = 'json', timeout = 15 } = given
  const url = urlOf(given.url, `${option}.url`)
  if (format !== 'json' && format !== 'slack') refuse(`${option}.format`, 'must be "json" or "slack".')
  if (typeof timeout !== 'number' || !(timeout > 0 && timeout <= 300))
    refuse(`${option}.timeout`, 'must be a number of seconds above 0, and 300 at most.')
  const keys = [secret].flat().map((each) => keyOf(each, `${option}.secret`))
  if (keys.length === 0 && format === 'json')
    refuse(`${option}.secret`, `is missing. The receiver needs it to know who is posting. ${MAKE_ONE}`)
  const login = url.username || url.password ? `${url.username}:${url.password}` : undefined
  url.username = url.password = url.hash = ''
  return { url: url.href, host: url.host, login, keys, format, timeout: timeout * 1000 }
}

export function webhooksFrom(given: unknown): Webhook[] {
  if (!Array.isArray(given)) refuse('webhooks', 'must be a list, like [{ url, secret }].')
  const hooks = Array.from(given, (hook, index) => webhookFrom(hook, `webhooks[${index}]`))
  for (const [index, { url, format }] of hooks.entries()) {
    const first = hooks.findIndex((other) => other.url === url && other.format === format)
    if (first < index)
      refuse(
        `webhooks[${index}]`,
        `repeats webhooks[${first}]. To sign with two secrets, give one hook a list.`,
      )
  }
  return hooks
}
