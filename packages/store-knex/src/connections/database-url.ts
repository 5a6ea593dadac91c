import { ConfigurationError } from '@togglery/core'

/** No message repeats the URL, which may hold a password. */
export function parseDatabaseUrl(value: unknown, owner: string, schemes: string[]): URL {
  const url = typeof value === 'string' || value instanceof URL ? URL.parse(String(value)) : null
  if (url && schemes.includes(url.protocol.slice(0, -1))) return url
  const hint =
    value === undefined || value === ''
      ? 'It got nothing: is the environment variable set?'
      : url
        ? `It got one that starts with ${url.protocol}`
        : typeof value === 'string'
          ? 'In a password, write @ as %40, # as %23, ? as %3F and / as %2F.'
          : 'With Drizzle, its pool is db.$client.'
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    `${owner} needs the driver's pool, or a URL such as ${schemes[0]}://user@host/database. ${hint}`,
  )
}

/** Removes a parameter that is not for the driver. */
export function takeParameter(url: URL, name: string): string | undefined {
  const value = url.searchParams.get(name)
  if (value !== null) url.searchParams.delete(name)
  return value || undefined
}
