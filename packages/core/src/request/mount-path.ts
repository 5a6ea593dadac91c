/**
 * The start of a request's path that a route's pattern has matched, up to its closing wildcard. Counted in segments,
 * because a pattern has parameters, and its text is not encoded as the path is.
 *
 * @example mountPath('/:tenant/toggles/*', '/acme/toggles/api/features') // '/acme/toggles'
 */
export function mountPath(pattern: string, path: string): string {
  const fixed = pattern.replace(/\*\w*$/, '').replace(/\{[^}]*\}/g, '')
  const segments = fixed.split('/').filter(Boolean).length
  return new RegExp(`^(/+[^/?]+){0,${segments}}`).exec(path)?.[0] ?? ''
}
