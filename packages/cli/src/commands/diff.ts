import { isUnderWay } from '@togglery/core/adapter'
import { suggestion } from '../arguments.js'
import { CommandError } from '../command-error.js'
import {
  compare,
  compareGrants,
  grantWords,
  laidOutDifferently,
  type FieldDifference,
} from '../environments/compare.js'
import { openBoth, type Environment } from '../environments/environment.js'
import { featureWords, fieldRows, printFeature, printPlaces, releaseWords } from '../environments/report.js'
import { listText } from '../environments/words.js'
import type { Session } from '../session.js'
import { number, paint, plural, print, printJson, quote } from '../terminal/output.js'

interface Input {
  from: string
  to: string
  names: string[]
  grants?: boolean
  json?: boolean
}

type Difference =
  | { name: string; onlyIn: 'from' | 'to'; words: string[] }
  | { name: string; onlyIn: null; fields: FieldDifference[] }

/** A longer name, such as a URL, would push the words off the screen. */
const LONGEST_LABEL = 24

function namesToCompare(from: Environment, to: Environment, asked: string[]): string[] {
  const known = new Set([...from.held.keys(), ...to.held.keys()])
  const unknown = asked.find((name) => !known.has(name))
  if (unknown === undefined) return [...(asked.length > 0 ? new Set(asked) : known)].sort()
  throw new CommandError(
    `Neither ${from.name} nor ${to.name} has a feature ${quote(unknown)}.${suggestion(unknown, known)}`,
  )
}

function differenceOf(name: string, from: Environment, to: Environment, grants: boolean): Difference[] {
  const [first, second] = [from.held.get(name), to.held.get(name)]
  if (first && second) {
    const fields = [...compare(first, second), ...(grants ? compareGrants(first, second) : [])]
    return fields.length > 0 ? [{ name, onlyIn: null, fields }] : []
  }
  const only = first ?? second
  if (!only) return []
  const granted = grants && only.grants.length > 0 ? [grantWords(only.grants)] : []
  return [{ name, onlyIn: first ? 'from' : 'to', words: [...featureWords(only), ...granted] }]
}

/** What is worth knowing, and is no difference that a promotion would remove. */
function notesOn(names: string[], from: Environment, to: Environment, grants: boolean): string[] {
  const notes: string[] = []
  const otherGrants: string[] = []
  for (const name of names) {
    for (const { name: store, held } of [from, to]) {
      const release = held.get(name)?.feature.release
      if (isUnderWay(release))
        notes.push(`${quote(name)} has a release in ${store}, ${releaseWords(release)}.`)
    }
    const [first, second] = [from.held.get(name), to.held.get(name)]
    if (!first || !second) continue
    if (!grants && compareGrants(first, second).length > 0) otherGrants.push(quote(name))
    if (first.problem && second.problem) notes.push(`${quote(name)} is broken in both. ${first.problem}`)
    else if (laidOutDifferently(first, second) && compare(first, second).length === 0)
      notes.push(`${quote(name)} came to its weights by other steps in each, so a user's variant may differ.`)
  }
  if (otherGrants.length > 0)
    notes.push(`The grants of ${listText(otherGrants)} differ. --grants compares them.`)
  return notes
}

function printDifferences(differences: Difference[], from: Environment, to: Environment): void {
  const fits = from.name !== to.name && [from, to].every(({ name }) => name.length <= LONGEST_LABEL)
  const labels = fits ? { from: from.name, to: to.name } : { from: 'first', to: 'second' }
  printPlaces([
    [labels.from, from],
    [labels.to, to],
  ])
  for (const difference of differences) {
    const { name, onlyIn } = difference
    const rows =
      onlyIn === null
        ? fieldRows(difference.fields, [
            ['from', paint('cyan', labels.from)],
            ['to', paint('yellow', labels.to)],
          ])
        : difference.words.map((line) => [line])
    printFeature(name, onlyIn ? `only in ${fits ? '' : 'the '}${labels[onlyIn]}` : undefined, rows)
  }
  print()
}

export async function diff(session: Session, input: Input): Promise<number> {
  const { grants = false } = input
  const [from, to] = await openBoth(
    session,
    { from: [input.from, 'The first store'], to: [input.to, 'The second store'] },
    false,
  )
  const names = namesToCompare(from, to, input.names)
  const differences = names.flatMap((name) => differenceOf(name, from, to, grants))
  const notes = notesOn(names, from, to, grants)
  const { length: differing } = differences
  if (input.json) {
    const [first, second] = [from, to].map(({ name, location }) => ({ name, location }))
    printJson({ from: first, to: second, same: names.length - differing, differences, notes })
  } else {
    printDifferences(differences, from, to)
    for (const text of notes) print(paint('cyan', 'note: '), text)
    const all = plural(names.length, 'feature')
    print(
      differing > 0
        ? `${number(differing)} of ${all} ${differing > 1 ? 'differ' : 'differs'}.`
        : `No differences in ${all}.`,
    )
  }
  return differing > 0 ? 1 : 0
}
