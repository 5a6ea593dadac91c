import type { NodePath } from '@babel/traverse'
import type { LogicalExpression, Node } from '@babel/types'
import { isCall, calleeName } from '../scan/calls.js'
import { foldIf, foldLoop } from './dead-code.js'
import { overwrite } from './draft.js'
import { effectsOf, isBoolean, isPure } from './effects.js'
import { answer, replaceExpression, statementLedBy, written } from './expressions.js'
import { removeItem } from './layout.js'
import { LEVEL } from './precedence.js'
import type { Rule, Script, Step } from './script.js'
import { asStatement, removeStatements } from './statements.js'
import {
  answerOf,
  answerText,
  bare,
  heldBy,
  isBooleanCall,
  isCondition,
  isDiscarded,
  isTypeWrapper,
  outermost,
  parentOf,
} from './syntax.js'

/** An expression that is known to be truthy, or falsy, because of an answer in it. */
interface Known {
  path: NodePath
  truthy: boolean
  /** Its value is that boolean. `user && false` is falsy, but may be `null`. */
  exact: boolean
}

const HOOKS_WITH_DEPENDENCIES = /^use(?:\w*Effect|Memo|Callback|ImperativeHandle)$/

/** The expression around it, if that is known too. */
function widen(script: Script, { path, truthy, exact }: Known): Known | undefined {
  const { parent, node, key } = path
  const above = parentOf(path)
  const same = { path: above, truthy, exact }
  if (parent.type === 'ParenthesizedExpression' || isTypeWrapper(parent)) return same
  if (parent.type === 'AwaitExpression') return answerOf(bare(node)) === undefined ? undefined : same
  if (parent.type === 'SequenceExpression') return parent.expressions.at(-1) === node ? same : undefined
  if (parent.type === 'UnaryExpression' && parent.operator === '!')
    return { path: above, truthy: !truthy, exact: true }
  if (isBooleanCall(parent) && path.listKey === 'arguments') return { ...same, exact: true }
  if (parent.type === 'LogicalExpression' && key === 'right' && parent.operator === (truthy ? '||' : '&&'))
    return { ...same, exact: exact && isBoolean(script, parent.left) }
  if (parent.type !== 'BinaryExpression' || !exact || !/^[!=]==?$/.test(parent.operator)) return undefined
  const other = bare(key === 'left' ? parent.right : parent.left)
  const value = other.type === 'BooleanLiteral' ? other.value : answerOf(other)
  return value === undefined
    ? undefined
    : { ...same, truthy: (value === truthy) === parent.operator.startsWith('=') }
}

/** What has to run of a known expression. An answer is not a promise, so there is no need to wait for it. */
function effectsIn(script: Script, node: Node): Node[] {
  return effectsOf(script, node).filter(
    (it) => it.type !== 'AwaitExpression' || answerOf(bare(it.argument)) === undefined,
  )
}

function foldLogical(
  script: Script,
  { path, truthy, exact }: Known,
  node: LogicalExpression,
): Step | undefined {
  const whole = parentOf(path)
  const { operator } = node
  if (path.key === 'left') {
    if (operator === '??' && !exact && !truthy) return undefined
    const decides = operator === '??' || truthy === (operator === '||')
    return decides
      ? replaceExpression(script, whole, node.left)
      : replaceExpression(script, whole, node.right, effectsIn(script, node.left))
  }
  if (operator === '??' || !isPure(script, path.node)) return undefined
  // What is left is `a && true` or `a || false`. That is `a`, unless someone looks at the value.
  const outer = outermost(whole)
  const goesOn =
    outer.key === 'left' && outer.parent.type === 'LogicalExpression' && outer.parent.operator === operator
  const isSame = goesOn || isCondition(whole) || (exact && isBoolean(script, node.left))
  return isSame ? replaceExpression(script, whole, node.left) : undefined
}

/** Drops an answer that no one reads from `a(), true` and from `true, a()`. */
function dropFromSequence(script: Script, path: NodePath): Step | undefined {
  const { parent, node } = path
  if (parent.type !== 'SequenceExpression' || !isDiscarded(path) || !isPure(script, node)) return undefined
  const [other, ...more] = parent.expressions.filter((it) => it !== node)
  if (other && more.length === 0) return replaceExpression(script, parentOf(path), other)
  const text = parent.expressions
    .filter((it) => it !== node)
    .map((it) => script.source(it))
    .join(', ')
  return replaceExpression(script, parentOf(path), written(text, LEVEL.sequence))
}

function dropFromDependencies(script: Script, path: NodePath): Step | undefined {
  const { parent } = path
  const { parent: call, key } = parentOf(path)
  if (parent.type !== 'ArrayExpression' || !isCall(call) || key === 0) return undefined
  if (!HOOKS_WITH_DEPENDENCIES.test(calleeName(call, script.bindings) ?? '')) return undefined
  return {
    edits: removeItem(
      script,
      parent.elements.filter((it) => it !== null),
      path.node,
    ),
  }
}

/** The step for whatever reads a known expression. */
function foldReader(script: Script, known: Known, effects: Node[]): Step | undefined {
  const { path, truthy } = known
  const { parent, key } = path
  const above = parentOf(path)
  if (parent.type === 'LogicalExpression') return foldLogical(script, known, parent)
  if (parent.type === 'ConditionalExpression' && key === 'test')
    return replaceExpression(script, above, truthy ? parent.consequent : parent.alternate, effects)
  if (parent.type === 'IfStatement') return foldIf(script, above, parent, truthy, effects)
  if (key === 'test' && !truthy && effects.length === 0) return foldLoop(script, above)
  if (
    parent.type === 'ExpressionStatement' &&
    effects[0] !== bare(path.node) &&
    (above.inList || effects.length < 2)
  )
    return {
      edits: removeStatements(
        script,
        above,
        effects.map((it) => asStatement(script, it)),
      ),
    }
  return effects.length === 0 && known.exact ? dropFromDependencies(script, path) : undefined
}

/** Simplifies the code around an answer by one step. */
export const foldAnswer: Rule = (script, marker) => {
  const value = answerOf(marker.node)
  if (value === undefined) return undefined
  const chain: Known[] = []
  let known: Known = { path: marker, truthy: value, exact: true }
  for (let next: Known | undefined = known; next; next = widen(script, next)) {
    const dropped = dropFromSequence(script, next.path)
    if (dropped) return dropped
    chain.unshift((known = next))
  }
  const step = foldReader(script, known, effectsIn(script, known.path.node))
  if (step) return step
  // Nothing reads it in a way that folds, so the widest part that has a plain value gets that value.
  for (const { path, truthy, exact } of chain) {
    if (bare(path.node) === marker.node || !(exact || isCondition(path))) continue
    const effects = effectsIn(script, path.node)
    const canLead = !isDiscarded(path) && statementLedBy(outermost(path))
    if (effects.length === 0 || canLead) return replaceExpression(script, path, answer(truthy), effects)
  }
  return undefined
}

/** Puts the answer in for a constant that holds it. */
export const inlineAnswer: Rule = (script, path) => {
  const held = heldBy(path)
  const value = held && answerOf(bare(held.node))
  if (value === undefined || script.named('eval').length > 0) return undefined
  const { parent, node } = path
  const isShorthand = parent.type === 'ObjectProperty' && parent.shorthand
  return { edits: [overwrite(node, (isShorthand ? `${script.source(node)}: ` : '') + answerText(value))] }
}
