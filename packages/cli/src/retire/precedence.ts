import type { NodePath } from '@babel/traverse'
import type { Node } from '@babel/types'
import { isTypeWrapper } from './syntax.js'

/** How tightly an expression binds. The binary operators lie between `conditional` and `unary`. */
export const LEVEL = { sequence: 0, assignment: 1, conditional: 2, and: 5, unary: 15, call: 17, primary: 18 }

const OPERATORS = [
  '??',
  '||',
  '&&',
  '|',
  '^',
  '&',
  '== != === !==',
  '< > <= >= in instanceof',
  '<< >> >>>',
  '+ -',
  '* / %',
  '**',
]

const operatorLevel = (operator: string) =>
  LEVEL.conditional + 1 + OPERATORS.findIndex((group) => group.split(' ').includes(operator))

export function levelOf(node: Node): number {
  switch (node.type) {
    case 'SequenceExpression':
      return LEVEL.sequence
    case 'AssignmentExpression':
    case 'YieldExpression':
    case 'ArrowFunctionExpression':
      return LEVEL.assignment
    case 'ConditionalExpression':
    case 'TSAsExpression':
    case 'TSSatisfiesExpression':
      return LEVEL.conditional
    case 'LogicalExpression':
    case 'BinaryExpression':
      return operatorLevel(node.operator)
    case 'Identifier':
    case 'ParenthesizedExpression':
      return LEVEL.primary
    default:
      // Each of these would take a `.member` or a call after it for a part of itself.
      return /^(Unary|Update|Await|New|Optional|Numeric|TSTypeAssertion|TSInstantiation|JSX)/.test(node.type)
        ? LEVEL.unary
        : LEVEL.call
  }
}

/** The loosest expression that can stand at this place without parentheses. */
export function levelNeeded({ parent, key }: NodePath): number {
  if (parent.type === 'LogicalExpression' || parent.type === 'BinaryExpression') {
    if (parent.operator === '**') return LEVEL.call
    if (parent.operator === '??') return LEVEL.and + 1
    return operatorLevel(parent.operator) + (key === 'right' && parent.type === 'BinaryExpression' ? 1 : 0)
  }
  if (key === 'callee' && parent.type === 'NewExpression') return LEVEL.primary
  if (/^(object|callee|tag|superClass)$/.test(String(key))) return LEVEL.call
  if (/^(TSNonNull|TSInstantiation|Update|Decorator)/.test(parent.type)) return LEVEL.call
  if (isTypeWrapper(parent) || /^(Unary|Await)/.test(parent.type)) return LEVEL.unary
  if (key === 'test') return LEVEL.conditional + (parent.type === 'ConditionalExpression' ? 1 : 0)
  return /^(Parenthesized|Sequence)Expression$|^ExpressionStatement$/.test(parent.type)
    ? LEVEL.sequence
    : LEVEL.assignment
}
