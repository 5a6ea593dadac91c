import type { NodePath } from '@babel/traverse'
import type { Node } from '@babel/types'

// An answer stands in the text under a name of its own until the end, so that a `true` of the user's is left alone.
const ON = '__togglery_on__'
const OFF = '__togglery_off__'

export const answerText = (answer: boolean): string => (answer ? ON : OFF)

export function answerOf(node: Node | null | undefined): boolean | undefined {
  if (node?.type !== 'Identifier') return undefined
  return node.name === ON ? true : node.name === OFF ? false : undefined
}

/** The expression inside any parentheses. */
export const bare = (node: Node): Node =>
  node.type === 'ParenthesizedExpression' ? bare(node.expression) : node

/** The expression with the parentheses around it. */
export const outermost = (path: NodePath): NodePath =>
  path.parentPath?.isParenthesizedExpression() ? outermost(path.parentPath) : path

/** For a path that is not the program. */
export const parentOf = (path: NodePath): NodePath => path.parentPath ?? path

export const childOf = (path: NodePath, key: string): NodePath => path.get(key) as NodePath

/** `x as T`, `x!` and the like, which do nothing at run time. */
export const isTypeWrapper = (node: Node) =>
  node.type === 'TSAsExpression' ||
  node.type === 'TSSatisfiesExpression' ||
  node.type === 'TSNonNullExpression' ||
  node.type === 'TSTypeAssertion' ||
  node.type === 'TypeCastExpression'

export const isJsx = (node: Node) => node.type === 'JSXElement' || node.type === 'JSXFragment'

export const isUndefined = (node: Node): boolean => node.type === 'Identifier' && node.name === 'undefined'

export const isBooleanCall = (node: Node): boolean =>
  node.type === 'CallExpression' &&
  node.callee.type === 'Identifier' &&
  node.callee.name === 'Boolean' &&
  node.arguments.length === 1

/** Whether nothing reads the expression's value. */
export function isDiscarded(path: NodePath): boolean {
  const { parent, key, node } = outermost(path)
  const above = () => isDiscarded(parentOf(outermost(path)))
  if (parent.type === 'SequenceExpression') return parent.expressions.at(-1) !== node || above()
  if (parent.type === 'LogicalExpression') return key === 'right' && above()
  if (parent.type === 'ConditionalExpression') return key !== 'test' && above()
  return parent.type === 'ExpressionStatement'
}

/** Whether all that matters of the expression's value is whether it is truthy. */
export function isCondition(path: NodePath): boolean {
  const { parent, key, listKey } = outermost(path)
  const above = () => isCondition(parentOf(outermost(path)))
  if (isDiscarded(path)) return true
  if (key === 'test') return parent.type !== 'SwitchCase'
  if (parent.type === 'UnaryExpression') return parent.operator === '!'
  if (parent.type === 'LogicalExpression') return (parent.operator !== '??' || key === 'right') && above()
  if (parent.type === 'ConditionalExpression' || parent.type === 'SequenceExpression') return above()
  return listKey === 'arguments' && isBooleanCall(parent)
}

/** What a variable was given, if that is its value wherever this identifier is reached. */
export function heldBy(path: NodePath): NodePath | undefined {
  if (path.node.type !== 'Identifier') return undefined
  const binding = path.scope.getBinding(path.node.name)
  if (!binding?.constant || !binding.referencePaths.includes(path)) return undefined
  const { node, parentPath: declaration } = binding.path
  if (node.type !== 'VariableDeclarator' || node.id.type !== 'Identifier' || !node.init) return undefined
  if (binding.kind === 'var') {
    // A `var` can be read before its line has run: from above, from outside its block, or by a hoisted function.
    const block = declaration?.parentPath
    const between = path.find((it) => it === block || it.isFunctionDeclaration())
    const isAfter = (path.node.start ?? 0) > (node.end ?? 0)
    if (!isAfter || between !== block || !declaration?.inList) return undefined
  }
  const isElsewhere = path.findParent(
    (it) =>
      it.isTSType() || it.isFlowType() || /^(TSDeclare|TSInterface|ExportSpecifier|WithS)/.test(it.type),
  )
  return isElsewhere ? undefined : childOf(binding.path, 'init')
}
