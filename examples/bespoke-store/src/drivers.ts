import { defineDriver, parseBoolean } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import { JsonFileRepository } from './json-file-repository.js'

/** A driver over a store: it gets rules, grants, writes and reloading from core. */
export const fileDriver = defineDriver<{ path: string }>(['path'], ({ path }, container) =>
  repositoryProvider(container, new JsonFileRepository(path)),
)

/** A driver that decides by itself: `FEATURE_dark_mode=on` defines `dark_mode`. */
export const envDriver = defineDriver<{ prefix: string }>(['prefix'], ({ prefix }) => {
  // Read once: a check must be a memory read, and `process.env` is not one.
  const values = new Map(
    Object.entries(process.env)
      .filter(([key]) => key.startsWith(prefix))
      .map(([key, value]) => [key.slice(prefix.length), parseBoolean(value)]),
  )
  return { resolve: (name) => values.get(name), names: () => values.keys() }
})
