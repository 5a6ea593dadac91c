export const contentPolicy = (styles = "'self'") =>
  `default-src 'none'; script-src 'self'; style-src ${styles}; img-src 'self'; font-src 'self'; connect-src 'self'; ` +
  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

const ON_EVERY_RESPONSE = {
  'cache-control': 'no-store',
  'content-security-policy': contentPolicy(),
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
}

/** Not by `instanceof`: some servers replace the global class, and a sandbox has its own. */
export const isResponse = (value: unknown): value is Response =>
  Object.prototype.toString.call(value) === '[object Response]'

/** A copy, because the headers of a response such as `Response.redirect()` cannot be changed. */
export function secured(response: Response): Response {
  const copy = new Response(response.body, response)
  for (const [name, value] of Object.entries(ON_EVERY_RESPONSE)) {
    if (!copy.headers.has(name)) copy.headers.set(name, value)
  }
  if (copy.status === 401 && !copy.headers.has('www-authenticate'))
    copy.headers.set('www-authenticate', 'Bearer')
  return copy
}

/** The tags of `If-Match` or `If-None-Match`, bare. Weak ones count, because a compressing proxy weakens ours. */
export function entityTags(header: string | null): string[] {
  return header?.split(',').map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1')) ?? []
}
