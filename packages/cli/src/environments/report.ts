// How differences look on a terminal.
import type { Release } from '@togglery/core'
import { inWords } from '../moving-in/words.js'
import { paint, print, quote, type Text } from '../terminal/output.js'
import { variantText } from '../terminal/serving.js'
import { printList } from '../terminal/table.js'
import type { FieldDifference } from './compare.js'
import type { Environment, Held } from './environment.js'

const TITLES: Record<string, string> = {
  enabled: 'switch',
  offVariant: 'off variant',
  sampleSize: 'sample size',
}

/** All that a feature does, for one that only one side has. */
export function featureWords({ feature, problem }: Held): string[] {
  if (problem) return [`broken, and so off for everyone: ${problem}`]
  const { killed, variants, goal } = feature
  return [
    ...(killed ? ['killed; without that it would be:'] : []),
    ...inWords(feature),
    ...variants.map((variant) => `variant ${quote(variant.name)}: ${variantText(variant)}`),
    ...(goal === null ? [] : [`an experiment with the goal ${quote(goal)}`]),
  ]
}

export const releaseWords = ({ state, percentage }: Release): string =>
  state === 'scheduled' ? 'scheduled' : `${state} at ${percentage}%`

export function printPlaces(sides: [label: string, environment: Environment][]): void {
  for (const [label, { location }] of sides) print(paint('bold', `${label}: `), paint('dim', location))
}

/** A field's title, then a labelled line or more for each side, in the order of `sides`. */
export function fieldRows(fields: FieldDifference[], sides: [side: 'from' | 'to', label: Text][]): Text[][] {
  return fields.flatMap(({ field, words }) =>
    sides
      .flatMap(([side, label]) => words[side].map((line, at) => [at === 0 ? label : '', line]))
      .map((row, at) => [at === 0 ? (TITLES[field] ?? field) : '', ...row]),
  )
}

export function printFeature(name: string, remark: string | undefined, rows: Text[][]): void {
  print()
  print(paint('bold', name), remark ? `  (${remark})` : '')
  printList(rows)
}
