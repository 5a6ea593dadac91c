import { Problem } from '../http/problem.js'

/** False only where a browser says that a page of another origin has sent it. */
export function isSameOrigin({ headers, url }: Request): boolean {
  const site = headers.get('sec-fetch-site')
  if (site) return site === 'same-origin' || site === 'none'
  // Over plain HTTP a browser sends only Origin, and what is no browser sends neither.
  const origin = headers.get('origin')
  if (!origin) return true
  // A proxy may have rewritten Host. Another site cannot set this header without a preflight, which we never grant.
  if (headers.get('togglery-origin') === origin) return true
  const hosts = [new URL(url).host, headers.get('x-forwarded-host')?.split(',')[0]?.trim()]
  return URL.canParse(origin) && hosts.includes(new URL(origin).host)
}

/** Goes by what the browser says of the request's source, so instances share no token or state. */
export function assertSameOrigin(request: Request): void {
  if (!isSameOrigin(request))
    throw new Problem(403, 'CROSS_SITE', 'A page of another origin may not change toggles.')
}
