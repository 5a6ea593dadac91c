import { ConfigurationError } from '@togglery/core'
import { sameSecret } from '@togglery/core/adapter'
import { assertKnownKeys } from '@togglery/core/store'
import { digest } from '../http/digest.js'
import { INDEX, OFREP_EVENTS, withoutSlash } from '../http/paths.js'
import { ACCESS_LEVELS, type Access, type Authorization } from './authorize.js'

/** One token, and who holds it. */
export interface TokenHolder {
  /** Undefined or empty, as from an unset variable, is refused at the start. */
  token: string | undefined
  /** Default: `token`. */
  actor?: string
  /** Default: `write`. */
  access?: Access
}

interface Key extends Authorization {
  token: string
  /** What a browser holds in place of the token. */
  session: string
  /** What opens OFREP's event stream, and nothing else. */
  ticket: string
}

type Holder = Omit<Key, 'session' | 'ticket'>

const COOKIE = 'togglery_admin'

function checkHolder(holder: TokenHolder): Holder {
  const refuse = (problem: string) =>
    new ConfigurationError('INVALID_CONFIGURATION', `bearerToken: ${problem}`)
  if (typeof holder !== 'object' || holder === null)
    throw refuse('a list must hold { token, actor, access }.')
  assertKnownKeys(holder, ['token', 'actor', 'access'], 'bearerToken')
  const { token, actor = 'token', access = 'write' } = holder
  if (typeof token !== 'string' || token.trim() === '')
    throw refuse('a token is missing. Is its variable set?')
  if (!ACCESS_LEVELS.includes(access)) throw refuse(`"access" must be one of ${ACCESS_LEVELS.join(', ')}.`)
  return { token: token.trim(), actor, access }
}

const keyOf = async (holder: Holder): Promise<Key> => ({
  ...holder,
  session: await digest(`${COOKIE} ${holder.token}`),
  ticket: await digest(`togglery_events ${holder.token}`),
})

/** Compares with every key, so that the time does not tell which one matched. */
const match = (keys: Key[], field: 'token' | 'session' | 'ticket', given: string) =>
  keys.filter((key) => sameSecret(given, key[field]))[0]

/** Trades the link's token for a cookie, and moves on at once to the same address without it. */
function signIn(request: Request, url: URL, { session }: Key): Response {
  const secure = url.protocol === 'https:' || request.headers.get('x-forwarded-proto')?.startsWith('https')
  url.searchParams.delete('token')
  // Without a Path it covers the folder that the browser sees, whatever a proxy has cut off. Cookies ignore ports,
  // so the name keeps two local servers from signing each other out.
  const cookie = `${COOKIE}${url.port}=${session}; HttpOnly; SameSite=Lax${secure ? '; Secure' : ''}`
  return new Response(null, { status: 303, headers: { location: `./${url.search}`, 'set-cookie': cookie } })
}

/**
 * An `authorize` for one token or several, compared in constant time. A program sends `Authorization: Bearer …` or
 * `X-API-Key`. A person opens the dashboard's address with `?token=…`, which signs that browser in until it closes.
 *
 * @example
 * bearerToken(process.env.TOGGLERY_TOKEN)
 * bearerToken([{ token: ciToken, actor: 'ci' }, { token: appToken, actor: 'billing', access: 'evaluate' }])
 */
export function bearerToken(
  tokens: string | undefined | readonly TokenHolder[],
  holder: Omit<TokenHolder, 'token'> = {},
): (request: Request) => Promise<Authorization | Response | false> {
  const listed =
    typeof tokens === 'object' && tokens !== null ? [tokens].flat() : [{ ...holder, token: tokens }]
  const holders = listed.map(checkHolder)
  let keys: Key[] | undefined
  return async function authorizeToken(request) {
    // Not before the first request: some runtimes allow no asynchronous work while a module loads.
    const known = (keys ??= await Promise.all(holders.map(keyOf)))
    const { headers, method } = request
    const url = new URL(request.url)
    const isPage = url.pathname.endsWith('/') || url.pathname.endsWith(INDEX)
    const linked = method === 'GET' && isPage && url.searchParams.get('token')
    if (linked) {
      const key = match(known, 'token', linked)
      return key ? signIn(request, url, key) : false
    }
    const isStream = method === 'GET' && withoutSlash(url.pathname).endsWith(OFREP_EVENTS)
    const listener = isStream && match(known, 'ticket', url.searchParams.get('ticket') ?? '')
    if (listener) return { actor: listener.actor, access: 'evaluate' }
    const sent = /^Bearer +(.*)$/i.exec(headers.get('authorization') ?? '')?.[1] ?? headers.get('x-api-key')
    const cookies = (headers.get('cookie') ?? '').split(';').filter((pair) => pair.trim().startsWith(COOKIE))
    const key =
      sent === null
        ? cookies.map((pair) => match(known, 'session', pair.split('=')[1]?.trim() ?? '')).find(Boolean)
        : match(known, 'token', sent)
    return key ? { actor: key.actor, access: key.access, ticket: key.ticket } : false
  }
}
