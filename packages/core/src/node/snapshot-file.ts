import { mkdir, open, readFile, rename, rm } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'
import type { SnapshotStorage } from '../runtime/settings.js'
import { randomId } from '../values/random-id.js'

/**
 * A file for `cache.snapshot`: the last known state, for a start while the store is away. It is replaced
 * atomically, so several processes can share it, and only its owner can read it, because grants hold ids.
 *
 * @example createToggleApi({ repository, cache: { snapshot: snapshotFile('var/togglery.snapshot') } })
 */
export function snapshotFile(path: string): SnapshotStorage {
  const target = resolve(path)
  return {
    read: () =>
      readFile(target, 'utf8').catch((error: NodeJS.ErrnoException) =>
        error.code === 'ENOENT' ? undefined : Promise.reject(error),
      ),

    async write(pieces) {
      await mkdir(dirname(target), { recursive: true })
      const temporary = `${target}.${randomId()}.tmp`
      const file = await open(temporary, 'wx', 0o600)
      try {
        try {
          for await (const piece of pieces) await file.writeFile(piece)
          await file.sync()
        } finally {
          await file.close()
        }
        await rename(temporary, target)
      } catch (error) {
        await rm(temporary, { force: true })
        throw error
      }
    },

    clear: () => rm(target, { force: true }),
  }
}
