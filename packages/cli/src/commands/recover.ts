import type { Features, SnapshotStorage, StoreStatus, ToggleApi } from '@togglery/core'
import { CommandError } from '../command-error.js'
import { within } from '../deadline.js'
import type { Session } from '../session.js'
import { lastKnown, readSnapshot, type LastKnown } from '../stores/last-known.js'
import { timeText } from '../terminal/features.js'
import { note, number, plural, print, printJson, quote, visible } from '../terminal/output.js'
import { withProgress } from '../terminal/progress.js'
import { confirm, isInteractive } from '../terminal/prompt.js'

interface Input {
  restore?: boolean
  accept?: boolean
  snapshot?: string
  yes?: boolean
  json?: boolean
}

/** How the store compares with the snapshot. `unknown`: there is none to compare it with. */
interface Finding {
  state: 'ok' | 'lost' | 'changes_lost' | 'unknown'
  provider: string
  /** Counts of features. `missing`: those of the snapshot that the store lacks. */
  stored: number
  snapshot: { features: number; missing: number; syncedAt: string | null } | null
  lostChanges: StoreStatus['lostChanges'] | null
}

const MIGRATION_SECONDS = 300
const FROM_MEMORY = 'press Restore in the dashboard of a process that has been running since before the loss'
const CHOICES = [
  '  togglery recover --restore   stores the features and grants of the snapshot again',
  '  togglery recover --accept    makes every process follow the store as it is',
]

const placeOf = ({ repository }: Features) => repository.describe?.() ?? 'the store'

async function statusOf(toggles: ToggleApi, { provider }: Features): Promise<StoreStatus> {
  // The status has the failure, and that of another store is no obstacle.
  await toggles.refresh().catch(() => {})
  return toggles.status().stores.find((store) => store.provider === provider) as StoreStatus
}

async function examine(
  toggles: ToggleApi,
  features: Features,
  known: LastKnown | undefined,
): Promise<Finding> {
  const { provider, error, source, lostChanges = null } = await statusOf(toggles, features)
  const isBare = error?.code === 'STORE_NOT_MIGRATED'
  const isLost = source === 'snapshot' && (isBare || error?.code === 'STORE_LOST')
  if (error && !isLost) throw new Error(error.message)
  const stored = new Set(isBare ? [] : (await features.all()).map(({ name }) => name))
  return {
    state: error ? 'lost' : lostChanges ? 'changes_lost' : known ? 'ok' : 'unknown',
    provider,
    stored: stored.size,
    snapshot: known
      ? {
          features: known.names.length,
          missing: known.names.filter((name) => !stored.has(name)).length,
          syncedAt: known.syncedAt,
        }
      : null,
    lostChanges,
  }
}

function countsOf({ stored, snapshot }: Finding): string {
  const inStore = `The store has ${plural(stored, 'feature')}.`
  if (!snapshot) return inStore
  const { features, missing, syncedAt } = snapshot
  const date = syncedAt ? ` of ${timeText(syncedAt)}` : ''
  return `${inStore} The snapshot${date} has ${number(features)}, of which the store lacks ${number(missing)}.`
}

function adviceOn(finding: Finding, snapshotFlag: string): string[] {
  const counts = countsOf(finding)
  switch (finding.state) {
    case 'lost':
      return [
        'The store has lost its data, or has been replaced. Processes that knew it keep their last state.',
        counts,
        `Restore a backup, or run one of these${snapshotFlag}:`,
        ...CHOICES,
      ]
    case 'changes_lost':
      return [finding.lostChanges?.message ?? '', counts]
    case 'ok':
      return ['The store is in order: processes that start from this snapshot follow it.', counts]
    case 'unknown':
      return [
        `${counts} Without a snapshot, this command cannot tell whether that is all.`,
        `If the application reports STORE_LOST, ${FROM_MEMORY}, or run one of these, the first with --snapshot FILE:`,
        ...CHOICES,
      ]
  }
}

/** A database that was dropped has lost its tables too. */
async function migrateIfNeeded(toggles: ToggleApi, features: Features): Promise<void> {
  const { repository } = features
  if ((await statusOf(toggles, features)).error?.code !== 'STORE_NOT_MIGRATED' || !repository.migrate) return
  await withProgress('Migrating', () => within(MIGRATION_SECONDS, 'Migrating', repository.migrate?.()))
  note("Created the store's tables.")
}

async function open(session: Session, snapshot: SnapshotStorage | undefined, writes: boolean) {
  const toggles = await session.create({ snapshot, creates: writes, pretends: snapshot !== undefined })
  if (!snapshot) session.assertPresent()
  const features = writes ? session.writable(toggles) : session.featuresOf(toggles)
  if (!features.repository.journal)
    throw new CommandError('This store keeps no journal, so processes always follow it as it is.')
  const known = snapshot && (await lastKnown(snapshot, features.provider))
  if (writes) await migrateIfNeeded(toggles, features)
  return { features, finding: await examine(toggles, features, known) }
}

async function goAhead(finding: Finding, effect: string, { yes }: Input): Promise<void> {
  if (yes || !isInteractive()) return
  if (!(await confirm(`${visible(countsOf(finding))} ${effect} Go ahead?`, false)))
    throw new CommandError('Nothing was changed.')
}

async function report(session: Session, input: Input): Promise<number> {
  const { finding } = await open(session, await readSnapshot(session, input.snapshot), false)
  const flag = input.snapshot === undefined ? '' : `, the first with --snapshot ${quote(input.snapshot)}`
  if (input.json) printJson(finding)
  else for (const line of adviceOn(finding, flag)) print(line)
  return finding.state === 'lost' || finding.state === 'changes_lost' ? 1 : 0
}

async function restore(session: Session, input: Input): Promise<void> {
  const snapshot = await readSnapshot(session, input.snapshot)
  if (!snapshot) {
    throw new CommandError(
      'There is no snapshot to restore from.',
      `Name one with --snapshot FILE, or ${FROM_MEMORY}.`,
    )
  }
  const { features, finding } = await open(session, snapshot, true)
  if (finding.state !== 'lost')
    throw new CommandError('The store is not lost, so nothing was restored.', ...adviceOn(finding, ''))
  await goAhead(finding, "The snapshot's features replace those of the same name.", input)
  await withProgress('Restoring', () => features.restore(session.author))
  const restored = finding.snapshot?.features ?? 0
  if (input.json) printJson({ action: 'restore', provider: finding.provider, features: restored })
  else
    print(
      `Restored ${plural(restored, 'feature')}, with their grants. Every process follows ${placeOf(features)} again.`,
    )
}

async function accept(session: Session, input: Input): Promise<void> {
  // Without the snapshot, so that a damaged one is no obstacle.
  const { features, finding } = await open(session, undefined, true)
  await goAhead(finding, 'Every process drops its own state, and any other feature goes off for good.', input)
  await features.accept(session.author)
  if (input.json) printJson({ action: 'accept', provider: finding.provider, features: finding.stored })
  else
    print(
      `Accepted. Every process follows ${placeOf(features)}, which has ${plural(finding.stored, 'feature')}.`,
    )
}

export async function recover(session: Session, input: Input): Promise<number | void> {
  if (input.restore && input.accept) throw new CommandError('Give either --restore or --accept.')
  if (input.accept && input.snapshot !== undefined)
    throw new CommandError(
      '--accept takes the store as it is, and reads no --snapshot. Did you mean --restore?',
    )
  return (input.restore ? restore : input.accept ? accept : report)(session, input)
}
