import type { Conditions, Feature } from '@togglery/core'
import { isStrict, kindOf } from './operators.js'
import { fitsForm, fitsOrderedForm, isEmpty, testsOf, type Test } from './shape.js'

const sum = (counts: (number | boolean)[]) => counts.reduce<number>((all, count) => all + Number(count), 0)

function isBlank({ operator, operand }: Test): boolean {
  if (kindOf(operator) === 'operators') return testsOf({ '': operand }).some(isBlank)
  const values = [operand].flat()
  const mayEqualEmptyText = isStrict(operator) || kindOf(operator) === 'values'
  return values.length === 0 || (!mayEqualEmptyText && values.includes(''))
}

function blanksIn(conditions: Conditions): number {
  const { custom = {}, any = [], all = [], not } = conditions
  return sum([
    ...Object.values(conditions).map((value) => value === '' || (Array.isArray(value) && value.length === 0)),
    ...testsOf(custom).map((test) => test.attribute === '' || isBlank(test)),
    ...[...any, ...all, ...(not ? [not] : [])].map((group) => isEmpty(group) || blanksIn(group)),
  ])
}

/** Rows without a value, and groups without a condition. */
export function countBlanks({ conditions, rules }: Pick<Feature, 'conditions' | 'rules'>): number {
  const whens = fitsOrderedForm(rules) ? rules.map(({ when }) => when) : []
  return sum([conditions, ...whens].filter(fitsForm).map(blanksIn))
}
