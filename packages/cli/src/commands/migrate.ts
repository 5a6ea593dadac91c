import type { FeatureRepository, Features, ToggleApi } from '@togglery/core'
import { codeOf, CommandError } from '../command-error.js'
import { within } from '../deadline.js'
import { storesOf, type Session } from '../session.js'
import { print, quote, visible } from '../terminal/output.js'
import { withProgress } from '../terminal/progress.js'
import { confirm, isInteractive } from '../terminal/prompt.js'

const LONGEST_SECONDS = 300

const placeOf = ({ repository, provider }: Features) =>
  repository.describe?.() ?? `the store ${quote(provider)}`

/** A store that is down fails here, within its own short time limit, and not in the long one of a migration. */
async function assertReachable(features: Features): Promise<void> {
  await features.get('togglery').catch((error: unknown) => {
    if (codeOf(error) === 'STORE_UNAVAILABLE' && features.repository.journal) throw error
  })
}

async function alter(features: Features, step: string, work: (store: FeatureRepository) => unknown) {
  await withProgress(step, async () => within(LONGEST_SECONDS, step, work(features.repository)))
}

export async function migrateStores(session: Session, toggles: ToggleApi): Promise<void> {
  const all = session.flags.provider === undefined ? storesOf(toggles) : [session.featuresOf(toggles)]
  const stores = all.filter(({ repository }) => repository.migrate)
  if (stores.length === 0) print('No store in the chain needs a migration.')
  for (const features of stores) {
    await assertReachable(features)
    await alter(features, 'Migrating', (store) => store.migrate?.())
    // An application may start without the right to add a table, but here that is a failure.
    await alter(features, 'Checking', (store) => store.notes?.read('migrate'))
    print(`Migrated and up to date: ${placeOf(features)}.`)
  }
}

async function rollBack(session: Session, yes: boolean): Promise<void> {
  const features = session.featuresOf(await session.create())
  if (session.absent) return print('There is no store here, so there is nothing to roll back.')
  const place = placeOf(features)
  if (!features.repository.rollback) throw new CommandError(`Togglery cannot roll back ${place}.`)
  await assertReachable(features)
  const loss = `This deletes all features, grants, history and statistics in ${place}.`
  if (!yes && !isInteractive())
    throw new CommandError(loss, 'Add --yes to go ahead. "togglery export" keeps a copy.')
  if (!yes && !(await confirm(`${visible(loss)} Go ahead?`, false)))
    throw new CommandError('Nothing was deleted.')
  await alter(features, 'Rolling back', (store) => store.rollback?.())
  print(`Rolled back: ${place}.`)
}

export async function migrate(session: Session, input: { rollback?: boolean; yes?: boolean }): Promise<void> {
  if (input.rollback) return rollBack(session, input.yes ?? false)
  await migrateStores(session, await session.create({ creates: true }))
}
