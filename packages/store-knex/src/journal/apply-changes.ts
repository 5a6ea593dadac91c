import { listsAllGrants, pagesOf, renamedFrom, type Change } from '@togglery/core/store'
import type { Tables } from '../schema/tables.js'
import { marks, type Value } from '../sql/dialect.js'
import { insert } from '../sql/insert.js'
import type { Session } from '../sql/session.js'
import { FEATURE_COLUMNS, toRow } from './feature-row.js'
import type { Grants } from './grants.js'

const GROUP = 200
const GRANTS_IN_A_PART = 1000

/** Runs of changes in which no name occurs twice. Within one, order does not matter, so they can share statements. */
function* independentGroups(changes: readonly Change[]): Generator<Change[]> {
  let group: Change[] = []
  const taken = new Set<string>()
  for (const change of changes) {
    const names = [change.entry.name, renamedFrom(change.entry) ?? change.entry.name]
    if (group.length >= GROUP || names.some((name) => taken.has(name))) {
      yield group
      group = []
      taken.clear()
    }
    group.push(change)
    for (const name of names) taken.add(name)
  }
  if (group.length > 0) yield group
}

async function applyFeatures(session: Session, { features }: Tables, group: Change[]): Promise<void> {
  const gone = group.flatMap(({ entry }) => (entry.after ? (renamedFrom(entry) ?? []) : entry.name))
  if (gone.length > 0)
    await session.run(`delete from ${features.sql} where name in (${marks(gone.length)})`, gone)
  function* rows() {
    for (const { entry } of group) if (entry.after) yield toRow(entry.after)
  }
  await insert(session, features.sql, FEATURE_COLUMNS, rows(), {
    key: ['name'],
    set: FEATURE_COLUMNS.slice(1).map((column) => `${column} = ${session.dialect.offered(column)}`),
  })
}

async function applyGrants(session: Session, grants: Grants, group: Change[]): Promise<void> {
  // A large removal goes in steps, so that the sweep below finds little.
  for (const { entry, revoked } of group) {
    if (!entry.after && !listsAllGrants(entry)) await grants.revoke(session, entry.name, revoked)
  }
  // A new name is swept too: a row that was deleted by hand must not pass its grants on to a namesake.
  const swept = group.filter(({ entry }) => entry.before?.name !== entry.after?.name)
  await grants.clear(
    session,
    swept.map(({ entry }) => entry.name),
  )
  const living = group.filter(({ entry }) => entry.after)
  for (const { entry, revoked } of living) {
    const from = renamedFrom(entry)
    if (from !== undefined) await grants.move(session, from, entry.name)
    await grants.revoke(session, entry.name, revoked)
  }
  await grants.add(
    session,
    living.map(({ entry, granted }) => ({ name: entry.name, entities: granted })),
  )
}

function* entryRows(group: Change[]): Generator<Value[]> {
  for (const { entry } of group) yield [entry.revision, entry.name, entry.at, JSON.stringify(entry)]
}

function* grantParts(group: Change[]): Generator<Value[]> {
  for (const change of group) {
    if (listsAllGrants(change.entry)) continue
    let part = 0
    for (const kind of ['revoked', 'granted'] as const) {
      for (const page of pagesOf(change[kind], GRANTS_IN_A_PART)) {
        yield [
          change.entry.revision,
          part++,
          JSON.stringify({ [kind]: page.map(({ type, id }) => [type, id]) }),
        ]
      }
    }
  }
}

/** Writes features, grants and entries. The caller holds the head's lock. */
export async function applyChanges(
  session: Session,
  tables: Tables,
  grants: Grants,
  changes: readonly Change[],
  sent?: (changes: number) => void,
): Promise<void> {
  const { journal, journalGrants } = tables
  let done = 0
  for (const group of independentGroups(changes)) {
    await applyFeatures(session, tables, group)
    await applyGrants(session, grants, group)
    await insert(session, journal.sql, journal.columns, entryRows(group))
    await insert(session, journalGrants.sql, journalGrants.columns, grantParts(group))
    done += group.length
    sent?.(done)
  }
}
