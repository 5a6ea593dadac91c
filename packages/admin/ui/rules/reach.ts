import type { Feature } from '@togglery/core'
import { fitsOrderedForm, isEmpty } from './shape.js'

type Ruled = Pick<Feature, 'rules'>

/** The ordered rules up to the first that matches everyone, and those that it hides. */
export function reachOf({ rules }: Ruled) {
  const all = fitsOrderedForm(rules) ? rules : []
  const end = all.findIndex(({ when }) => isEmpty(when)) + 1 || all.length
  return { reached: all.slice(0, end), hidden: all.slice(end) }
}

/** Whom the ordered rules leave to the feature's own weights. */
export function weightsReach(feature: Ruled): 'everyone' | 'rest' | 'grants' | 'nobody' {
  const { reached } = reachOf(feature)
  if (reached.every(({ serve }) => serve === 'on')) return 'everyone'
  if (reached.some(({ serve }) => serve === 'on') || !reached.some(({ when }) => isEmpty(when))) return 'rest'
  // A grant or an override passes over the rules that serve off.
  const granted = reachOf({ rules: feature.rules?.filter(({ serve }) => serve !== 'off') }).reached
  return granted.some(({ serve }) => serve === 'on') || !granted.some(({ when }) => isEmpty(when))
    ? 'grants'
    : 'nobody'
}
