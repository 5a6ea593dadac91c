import type { Node } from '@babel/types'
import { parseBooleanOrNull } from '@togglery/core'
import { unwrap } from '../scan/bindings.js'
import type { Script } from './script.js'
import { answerOf, isUndefined } from './syntax.js'

interface Check {
  /** It is true while the toggle is off. */
  inverted?: true
  /** Its second argument is the status to compare with. */
  takesStatus?: true
  promised?: true
}

/** The calls that answer yes or no. */
export const CHECKS = new Map<string, Check>([
  ['isActive', {}],
  ['isActiveFor', {}],
  ['isEnabled', {}],
  ['isEnabledFor', {}],
  ['hasFeature', {}],
  ['featureFor', {}],
  ['isInactive', { inverted: true }],
  ['isDisabled', { inverted: true }],
  ['isActiveAsync', { promised: true }],
  ['is', { takesStatus: true }],
  ['featureToggle', { takesStatus: true }],
  ['feature_toggle', { takesStatus: true }],
  ['useToggle', { takesStatus: true }],
])

export const GATES = ['requireToggle', 'RequireToggle']

/** Whether the toggle now matches this status. Undefined if the source does not tell. */
export function matches({ bindings, setting }: Script, status: Node | undefined): boolean | undefined {
  if (!status || isUndefined(unwrap(status))) return setting.keep
  const node = bindings.resolve(status)
  const isLiteral =
    node?.type === 'BooleanLiteral' || node?.type === 'StringLiteral' || node?.type === 'NumericLiteral'
  const wanted = answerOf(unwrap(status)) ?? (isLiteral ? parseBooleanOrNull(node.value) : null)
  return wanted === null ? undefined : wanted === setting.keep
}

/** Why a place is left as it is. */
export const REASONS = {
  template: 'a template, which is not rewritten',
  definition: 'defines the toggle: remove it after the deploy',
  rule: 'a validation rule: make the field plainly required or optional',
  variant: 'uses the variant or value: put in the one that stays',
  explain: 'asks for an explanation, not for an answer',
  several: 'the name is one of several',
  status: 'the status that it compares with is not a plain on or off',
  spread: 'its arguments are spread',
  unsure: 'this may be a call to something else than Togglery',
  local: 'this file has its own function of that name; if it only checks the toggle, add --function',
  own: 'a function of your own; if it says whether the toggle is on, add --function',
  provider: 'asks one provider or store, whose answer may differ',
  chain: 'a call in its optional chain has to run',
  closedGate: 'a gate that now always refuses: remove what it guards',
  openGate: 'a gate that now always passes, in a place from which it cannot be taken safely',
  deadJob: 'a job that now never runs: remove it and its schedule',
  job: 'a job that now always runs, but may need the scope or the promise that `when` gives it',
  element: 'has more props than name, active and fallback',
  foreignElement: "this Feature may not be Togglery's",
}
