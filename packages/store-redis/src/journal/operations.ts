import { InvalidInputError, type Entity } from '@togglery/core'
import { listsAllGrants, pagesOf, renamedFrom, type Change } from '@togglery/core/store'

// What one script is given to do, which keeps it to some milliseconds.
const CHUNK_WORK = 2000
const CHUNK_LENGTH = 512 * 1024
const GRANTS_A_PAGE = 1000

/** One step of a commit, as `apply` in the scripts reads it: a verb and three fields. */
type Operation = { fields: [string, string, string | number, string]; work: number }

// Names, types and ids hold no control characters, which leaves these free as separators.
function plain(text: string): string {
  if (!text.includes('\0') && !text.includes('\t') && !text.includes('\n')) return text
  throw new InvalidInputError('INVALID_INPUT', `${JSON.stringify(text)} must not contain control characters.`)
}

export const entityText = ({ type, id }: Entity): string => `${plain(type)}\t${plain(id)}`

/** Sorts by name, then by revision. */
export const historyMember = (name: string, revision: number): string =>
  `${name}\t${String(revision).padStart(16, '0')}`

function* operationsOf({ entry, granted, revoked }: Change): Generator<Operation> {
  const { revision, before, after } = entry
  const name = plain(entry.name)
  const from = renamedFrom(entry)
  if (from !== undefined) yield { fields: ['rename', name, plain(from), ''], work: 8 }
  if (!after || !before) yield { fields: ['remove', name, '', ''], work: 4 }
  if (after) yield { fields: ['save', name, '', JSON.stringify(after)], work: 2 }

  const keep = !listsAllGrants(entry)
  let pages = 0
  for (const [verb, sign, entities] of [
    ['revoke', '-', revoked],
    ['grant', '+', granted],
  ] as const) {
    for (const page of pagesOf(entities, GRANTS_A_PAGE)) {
      const text = page.map(entityText).join('\n')
      if (after) yield { fields: [verb, name, revision, text], work: page.length + 3 }
      if (keep)
        yield { fields: ['keep', `${revision}:${pages++}`, `${revision}:${pages}`, sign + text], work: 1 }
    }
  }
  yield { fields: ['log', historyMember(name, revision), revision, JSON.stringify(entry)], work: 2 }
}

/** A commit in chunks that Redis applies one by one. The head moves with the last. */
export function* chunksOf(
  changes: readonly Change[],
): Generator<{ text: string; last: boolean; done: number }> {
  let text = ''
  let work = 0
  for (const [done, change] of changes.entries()) {
    for (const operation of operationsOf(change)) {
      if (work >= CHUNK_WORK || text.length >= CHUNK_LENGTH) {
        yield { text, last: false, done }
        text = ''
        work = 0
      }
      text += `${operation.fields.join('\0')}\0`
      work += operation.work
    }
  }
  const head = changes.at(-1)?.entry
  yield {
    text: head ? `${text}head\0${plain(head.id)}\0${head.revision}\0\0` : '',
    last: true,
    done: changes.length,
  }
}
