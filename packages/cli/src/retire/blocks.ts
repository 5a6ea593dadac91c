import type { NodePath } from '@babel/traverse'
import type { BlockStatement, IfStatement, Node } from '@babel/types'
import { calleeName, isCall } from '../scan/calls.js'
import { declaredBy } from './dead-code.js'
import { contains, edit, endOf, startOf } from './draft.js'
import { isPure } from './effects.js'
import {
  beforeBlanks,
  endsLine,
  indentAt,
  keepOnly,
  matchAt,
  newLine,
  nextToken,
  startsLine,
} from './layout.js'
import { LEVEL, levelOf } from './precedence.js'
import type { Script, Step, Tidying } from './script.js'
import { extentOf, leadIn, leadOut, neighbours, removeStatements } from './statements.js'
import { parentOf } from './syntax.js'

/** Whether a name that the block declares would mean something else to the code around it, or be declared twice. */
function clashes(script: Script, block: NodePath, id: NodePath): boolean {
  const name = script.nameOf(id)
  const around = parentOf(block).scope.path
  if (script.isUsedUnseen(name, around.isProgram())) return true
  const reach = script.leaksFromBlock(id)
    ? (block.getFunctionParent()?.node ?? block.scope.getProgramParent().block)
    : around.node
  return script.named(name).some((other) => {
    if (contains(block.node, other.node) || !contains(reach, other.node)) return false
    const binding = other.scope.getBinding(name)
    const isInner =
      binding?.scope.path.isDescendant(around) && binding.identifier === script.declarationOf(other)
    return !isInner || script.leaksFromBlock(id) || binding?.path.isFunctionDeclaration()
  })
}

function mustStay(script: Script, block: NodePath): boolean {
  return (block.get('body') as NodePath[]).some((statement) => {
    const { node } = statement
    const kind = node.type === 'VariableDeclaration' ? node.kind : undefined
    // What `using` holds is released where its block ends.
    if (kind?.includes('using')) return true
    const ids = kind === 'var' ? [] : declaredBy(script, statement)
    return ids.some((id) => block.parent.type === 'SwitchCase' || clashes(script, block, id))
  })
}

function unwrap(script: Script, path: NodePath, node: BlockStatement): Step {
  const start = startOf(node) + 1 + (matchAt(script, startOf(node) + 1, /\s*/y) ?? '').length
  const end = beforeBlanks(script, endOf(node) - 1)
  if (start >= end) return { edits: removeStatements(script, path) }
  const [first] = node.body
  const out = leadOut(script, node.body.at(-1) ?? neighbours(path)[0], node)
  const endsInComment = script.comments.some((it) => it.end === end && it.type === 'CommentLine')
  const after =
    endsInComment && !endsLine(script, endOf(node)) ? newLine(script, startOf(node)) + out.after : out.after
  const guard = first ? leadIn(script, path, [], script.source(first)) : ''
  const onOwnLine = [start, ...node.body.map(startOf)].find((offset) => startsLine(script, offset))
  const from = indentAt(script, onOwnLine ?? startOf(node))
  const edits = [...keepOnly(script, node, { start, end }, { after, from }), ...out.edits]
  if (first && guard) edits.push(edit(startOf(first), startOf(first), guard))
  const declares = node.body.some(({ type }) => type.endsWith('Declaration'))
  return { edits, restsOn: declares ? parentOf(path).scope.block : undefined }
}

/** Takes the braces from the branch that stays. */
export const unwrapBlock: Tidying = (script, path) => {
  const { node } = path
  if (node.type !== 'BlockStatement' || !path.inList) return undefined
  return () => (mustStay(script, path) ? undefined : unwrap(script, path, node))
}

export const remarkOnBlock: Tidying = (_script, path) => {
  if (!path.isBlockStatement() || !path.inList || path.parent.type === 'SwitchCase') return undefined
  const text = 'these braces stay, because what is declared in them must not reach the code around'
  return () => ({ edits: [], remarks: [{ at: path.node, text }] })
}

/** An `if` that ends here would take the `else` of an outer one if it lost its own. */
const isBeforeElse = (script: Script, node: Node) =>
  matchAt(script, nextToken(script, endOf(node)), /else\b/y) !== undefined

function removeElse(script: Script, node: IfStatement, alternate: Node): Step | undefined {
  if (isBeforeElse(script, node)) return undefined
  const end = endOf(node.consequent)
  const keyword = nextToken(script, end)
  const isPlain = script.commentsIn(end, keyword).length === 0 || endsLine(script, endOf(alternate))
  const { after, edits } = leadOut(script, node.consequent, alternate, extentOf(script, node.consequent).end)
  return {
    edits: [edit(isPlain ? beforeBlanks(script, keyword) : keyword, endOf(alternate), after), ...edits],
  }
}

/** `if (a) {} else {…}` becomes `if (!a) {…}`. */
function invert(script: Script, { test, consequent }: IfStatement, alternate: Node): Step | undefined {
  const [start, end] = [startOf(consequent), startOf(alternate)]
  if (alternate.type === 'IfStatement' || script.commentsIn(start, end).length > 0) return undefined
  if (isBeforeElse(script, alternate)) return undefined
  const [first, last] = [startOf(test), endOf(test)]
  const negation =
    test.type === 'UnaryExpression' && test.operator === '!'
      ? [edit(first, first + 1)]
      : levelOf(test) < LEVEL.unary
        ? [edit(first, first, '!('), edit(last, last, ')')]
        : [edit(first, first, '!')]
  return { edits: [...negation, edit(start, end)] }
}

/** Removes an `if`, an `else`, a label or a React effect that has nothing left in it. */
export const removeEmptied: Tidying = (script, path) => {
  const { node, parent, key } = path
  if (node.type !== 'BlockStatement' || !/^\{\s*\}$/.test(node.body.length > 0 ? '' : script.source(node)))
    return undefined
  return () => {
    const above = parentOf(path)
    if (parent.type === 'IfStatement') {
      if (key === 'alternate') return removeElse(script, parent, node)
      if (parent.alternate) return invert(script, parent, parent.alternate)
      return isPure(script, parent.test) ? { edits: removeStatements(script, above) } : undefined
    }
    if (parent.type === 'LabeledStatement') return { edits: removeStatements(script, above) }
    const call = parentOf(above)
    const isEffect =
      isCall(call.node) && /^use(Layout)?Effect$/.test(calleeName(call.node, script.bindings) ?? '')
    if (!isEffect || call.parent.type !== 'ExpressionStatement' || !isCall(call.node)) return undefined
    return call.node.arguments.every((it) => isPure(script, it))
      ? { edits: removeStatements(script, parentOf(call)) }
      : undefined
  }
}

/** A statement that does nothing, such as the `null` of `on ? null : run()`, or a `return` at a function's end. */
export const removeIdle: Tidying = (script, path) => {
  const { node } = path
  const isLastReturn =
    node.type === 'ReturnStatement' &&
    !node.argument &&
    path.inList &&
    !neighbours(path)[1] &&
    parentOf(parentOf(path)).isFunction()
  const isIdle = node.type === 'ExpressionStatement' && isPure(script, node.expression)
  return isLastReturn || isIdle ? () => ({ edits: removeStatements(script, path) }) : undefined
}

/** A string that has moved up to the top of a function did nothing before, and must not become `'use strict'`. */
export const removeFalseDirective: Tidying = (script, path) =>
  path.isDirective() ? () => ({ edits: removeStatements(script, path) }) : undefined

export const removeUnusedLabel: Tidying = (script, path) => {
  const { node } = path
  if (node.type !== 'LabeledStatement') return undefined
  const isUsed = script.paths.some(
    (it) =>
      it.key === 'label' &&
      it.parent !== node &&
      script.nameOf(it) === node.label.name &&
      contains(node, it.node),
  )
  if (isUsed) return undefined
  const before = leadIn(script, path, [], script.source(node.body))
  return () => ({ edits: keepOnly(script, node, node.body, { before }) })
}
