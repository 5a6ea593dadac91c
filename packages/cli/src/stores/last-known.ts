import { createToggleApi, MemoryFeatureRepository, type SnapshotStorage } from '@togglery/core'
import { snapshotFile } from '@togglery/core/node'
import { CommandError } from '../command-error.js'
import type { Session } from '../session.js'
import { quote } from '../terminal/output.js'

/** What a snapshot holds for one store. */
export interface LastKnown {
  names: string[]
  syncedAt: string | null
}

/** The snapshot as it is now, for reading only: it may be the last copy, and the command must not write over it. */
export async function readSnapshot(session: Session, file?: string): Promise<SnapshotStorage | undefined> {
  const path = file === undefined ? undefined : session.path(file)
  const storage = path ? snapshotFile(path) : (await session.config()).options.cache?.snapshot
  const text = await storage?.read()
  if (text === undefined && path) throw new CommandError(`There is no snapshot at ${path}.`)
  if (text === undefined) return undefined
  return { read: async () => text, write: async () => {}, clear: async () => {} }
}

/** Core passes over a snapshot that it cannot use. Beside an empty store, it shows what it has made of this one. */
export async function lastKnown(snapshot: SnapshotStorage, provider: string): Promise<LastKnown> {
  const warnings: string[] = []
  const toggles = createToggleApi({
    repository: new MemoryFeatureRepository(),
    providers: [{ driver: 'repository', name: provider }],
    cache: { snapshot },
    analytics: false,
    logger: { warn: (_details, message) => void warnings.push(message), error() {} },
  })
  try {
    await toggles.ready()
    const [store] = toggles.status().stores
    if (store?.source === 'snapshot')
      return { names: toggles.features.loaded().map(({ feature }) => feature.name), syncedAt: store.syncedAt }
    throw new CommandError(
      warnings[0] ?? `The snapshot holds no features of a store named ${quote(provider)}.`,
      "Give a file that cache.snapshot has written, and use the application's configuration, which names its stores.",
    )
  } finally {
    await toggles.close()
  }
}
