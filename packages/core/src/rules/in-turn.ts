// Ordered rules, compiled. Most of them fail at their first test, and that is told here without calling them.
import { attributeReader, type Reader, type ToggleContext } from '../context/context.js'
import type { Prerequisites, Rule } from './compile.js'
import { isOperators, type Conditions } from './conditions.js'
import { markOf, marksOf } from './equality.js'
import type { Scalar } from './operands.js'

export interface Turn<Result> {
  /** The attribute of the first test, and the marks of the texts that could pass it or narrowly miss it. */
  read: Reader | undefined
  marks: number
  /** Where that test is all there is to the rule: a text that passes it. */
  enough: string | undefined
  next: Turn<Result> | undefined
  when: Rule
  result: Result
}

const readRole: Reader = ({ role }) => role

function firstTest({
  user_roles,
  user_ids,
  custom = {},
}: Conditions): [Reader, readonly Scalar[]] | undefined {
  if (user_roles) return [readRole, user_roles]
  const [attribute, test = null] = Object.entries(custom)[0] ?? []
  if (user_ids || attribute === undefined) return undefined
  if (!isOperators(test)) return [attributeReader(attribute), [test]]
  const values = Object.keys(test).length === 1 ? (test.is ?? test.in) : undefined
  return values === undefined ? undefined : [attributeReader(attribute), [values].flat()]
}

export function inTurn<Result>(
  rules: { conditions: Conditions; when: Rule; result: Result }[],
): Turn<Result> | undefined {
  return rules.reduceRight<Turn<Result> | undefined>((next, { conditions, when, result }) => {
    const [read, values = []] = firstTest(conditions) ?? []
    const { user_roles, custom = {}, ...others } = conditions
    const isAll = Object.keys(others).length + Object.keys(custom).length + (user_roles ? 1 : 0) === 1
    const enough = isAll ? values.find((value) => typeof value === 'string') : undefined
    return { read, marks: marksOf(values), enough, next, when, result }
  }, undefined)
}

/** The first that holds. */
export function firstHolding<Result>(
  first: Turn<Result> | undefined,
  context: ToggleContext,
  prerequisites: Prerequisites,
): Turn<Result> | undefined {
  let lastRead: Reader | undefined
  // The attribute that was read last, if it is a text. Of anything else only the rule itself can judge.
  let text: string | undefined
  let mark = 0
  for (let turn = first; turn; turn = turn.next) {
    const { read, when } = turn
    if (read !== lastRead) {
      const value = read === undefined ? undefined : read(context)
      text = typeof value === 'string' ? value : undefined
      mark = text === undefined ? 0 : markOf(text)
      lastRead = read
    }
    if (text !== undefined) {
      if ((turn.marks & mark) === 0) continue
      if (text === turn.enough) return turn
    }
    if (when(context, prerequisites)) return turn
  }
  return undefined
}
