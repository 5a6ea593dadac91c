import { ConfigurationError } from '../errors.js'
import { show } from './show.js'
import { alternatives } from './suggest.js'

/** Refuses a misspelt option, and lists those that exist. */
export function assertKnownKeys(options: object, known: readonly string[], owner: string): void {
  const stray = Object.keys(options).find((key) => !known.includes(key))
  if (stray === undefined) return
  throw new ConfigurationError(
    'UNKNOWN_OPTION',
    `Unknown option ${show(stray)} of ${owner}. ${alternatives(stray, known)}`,
  )
}
