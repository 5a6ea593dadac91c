import { snapshotFile } from '@togglery/core/node'
import { CommandError } from '../command-error.js'
import { assertReplaceable } from '../project/files.js'
import type { Session } from '../session.js'
import { plural, print } from '../terminal/output.js'

export async function snapshot(session: Session, { file, clear }: { file?: string; clear?: boolean }) {
  const path = file === undefined ? undefined : session.path(file)
  if (path) await assertReplaceable(path, /^\{[^\n]*snapshot/, 'a snapshot', 'Choose another name.')
  const storage = path ? snapshotFile(path) : (await session.config(true)).options.cache?.snapshot
  if (!storage) {
    throw new CommandError(
      'No snapshot is set up. Add cache: { snapshot: snapshotFile(path) } to the configuration, or name the file.',
    )
  }
  if (clear) {
    // The store may well be down, and is not needed.
    await storage.clear()
    return print('The snapshot is removed.')
  }
  const toggles = await session.create({ snapshot: storage })
  session.assertPresent()
  await toggles.ready()
  await toggles.snapshot()
  const count = toggles.status().stores.reduce((sum, { features }) => sum + features, 0)
  print(`Wrote a snapshot of ${plural(count, 'feature')}.`)
}
