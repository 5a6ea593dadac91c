import type { NodePath } from '@babel/traverse'
import type { Node } from '@babel/types'
import { isMember, unwrap } from '../scan/bindings.js'
import { edit, endOf, startOf, type Edit } from './draft.js'
import { beforeBlanks, commentsBefore, endsLine, hasLineBreak, keepOnly, matchAt, newLine } from './layout.js'
import { LEVEL, levelNeeded, levelOf } from './precedence.js'
import type { Script, Step } from './script.js'
import { asStatement, DECLARES, leadIn } from './statements.js'
import { answerText, bare, isTypeWrapper, outermost, parentOf } from './syntax.js'

/** New code. */
export interface Written {
  text: string
  level: number
}

export const written = (text: string, level = LEVEL.primary): Written => ({ text, level })
export const answer = (value: boolean): Written => written(answerText(value))

export const keptForEffect = (effects: Node[]): Step['remarks'] =>
  effects.map((at) => ({ at, text: 'this still runs, though nothing uses its result now' }))

/** The statement in which this expression is the first thing to run, if others can be put before it. */
export function statementLedBy(path: NodePath): NodePath | undefined {
  const { parent, key } = path
  const above = parentOf(path)
  if (path.isStatement()) {
    if (parent.type === 'ExportNamedDeclaration') return above
    return path.inList ? path : undefined
  }
  const leads =
    isTypeWrapper(parent) ||
    /^(Parenthesized|Unary|Await)Expression$|^(Expression|Return|Throw|If|Switch)Statement$/.test(
      parent.type,
    ) ||
    (/^(Logical|Binary|Conditional)Expression$/.test(parent.type) && (key === 'left' || key === 'test')) ||
    (/^(SequenceExpression|VariableDeclaration)$/.test(parent.type) && key === 0) ||
    (parent.type === 'VariableDeclarator' && key === 'init') ||
    (parent.type === 'AssignmentExpression' && parent.operator === '=' && parent.left.type === 'Identifier')
  return leads ? statementLedBy(above) : undefined
}

/** The statement, arrow body or default export that starts with this expression. */
function startedBy(path: NodePath): NodePath | undefined {
  const { parent, key } = path
  if (parent.type === 'ExpressionStatement') return parentOf(path)
  if (parent.type === 'ExportDefaultDeclaration' || key === 'body') return path
  return startOf(parent) === startOf(path.node) && path.parentPath ? startedBy(path.parentPath) : undefined
}

/** `(on ? a.f : g)()` calls `f` without a `this`, and `a.f()` would not. */
function becomesReference({ parent, key, parentPath }: NodePath, kept: Node): boolean {
  if (parentPath && isTypeWrapper(parent)) return becomesReference(outermost(parentPath), kept)
  const inner = kept.type === 'AwaitExpression' ? kept : unwrap(kept)
  const isCalled = (key === 'callee' && parent.type !== 'NewExpression') || key === 'tag'
  if (parent.type === 'UnaryExpression' && parent.operator === 'delete') return true
  return isCalled && (isMember(inner) || (inner.type === 'Identifier' && inner.name === 'eval'))
}

/** Whether the parentheses around `inner` hold a comment or a JSDoc cast, or set code of several lines apart. */
function parenthesesMatter(script: Script, outer: Node, inner: Node, isTall: boolean): boolean {
  if (outer === inner) return false
  const opening = script.text.slice(startOf(outer), startOf(inner))
  const closing = script.text.slice(endOf(inner), endOf(outer))
  const isCast = script.comments.some(
    (it) => it.end === beforeBlanks(script, startOf(outer)) && it.value.includes('@type'),
  )
  return isCast || (opening + closing).includes('/') || (isTall && hasLineBreak(opening))
}

function needsParentheses(place: NodePath, { text, level }: Written, kept: Node | undefined): boolean {
  const { parent } = place
  if (level < levelNeeded(place)) return true
  if (level === LEVEL.primary) return false
  const start = startedBy(place)
  if (start && (start.key === 'body' && !start.isStatement() ? text.startsWith('{') : DECLARES.test(text)))
    return true
  if (/\bin\b/.test(text) && place.find((it) => it.key === 'init' && it.parent.type === 'ForStatement'))
    return true
  // Not needed, but people write them.
  if (parent.type === 'SpreadElement') return level < LEVEL.and + 1
  return (
    kept?.type === 'LogicalExpression' &&
    parent.type === 'LogicalExpression' &&
    kept.operator !== parent.operator
  )
}

/** The comments between the operator before a kept operand and the operand itself. */
function commentsLeading(script: Script, whole: Node, kept: Node) {
  let start = startOf(kept)
  const leading = []
  for (const comment of script.commentsIn(startOf(whole), start).reverse()) {
    if (!/^\s*(?:[?:]|&&|\|\|)?\s*$/.test(script.text.slice(endOf(comment), start))) break
    // One at the end of a line is about the code before it.
    const isAboutOther =
      endsLine(script, endOf(comment)) && /[^\s?:&|]/.test(lineBefore(script, comment.start))
    if (isAboutOther && /[:&|]/.test(script.text.slice(endOf(comment), start))) break
    leading.unshift(comment)
    start = startOf(comment)
  }
  return leading
}

const lineBefore = (script: Script, offset = 0) =>
  script.text.slice(beforeBlanks(script, offset, /[^\r\n]/), offset)

/** Carries a comment at the end of the kept operand's line along. */
function commentTrailing(script: Script, place: Node, kept: Node): { after: string; edits: Edit[] } {
  const gap = matchAt(script, endOf(kept), /[ \t]*(?:&&|\|\||:)?[ \t]*/y) ?? ''
  const comment = script
    .commentsIn(endOf(kept), endOf(place))
    .find((it) => it.start === endOf(kept) + gap.length)
  if (!comment) return { after: '', edits: [] }
  const text = ` ${script.source(comment)}`
  if (comment.type === 'CommentBlock') return { after: text, edits: [] }
  const end = endOf(place) + (matchAt(script, endOf(place), /[;,)]*/y) ?? '').length
  // A comment that is there already stood on the line of the other operand.
  const old = matchAt(script, end, /[ \t]*\/\/.*/y) ?? ''
  return endsLine(script, end + old.length)
    ? { after: '', edits: [edit(end, end + old.length, text)] }
    : { after: text + newLine(script, startOf(place)), edits: [] }
}

/** A blank, where two pieces of code would otherwise be read as one token. */
const apart = (left: string, right: string) =>
  /^(?:[\w$]{2}|\+\+|--|\/\/)$/.test(left.slice(-1) + right.charAt(0)) ? ' ' : ''

/**
 * Replaces an expression by new code, or by a part of itself. `effects` run first: as statements of their own where
 * that keeps the order, else before a comma.
 */
export function replaceExpression(
  script: Script,
  path: NodePath,
  by: Node | Written,
  effects: Node[] = [],
): Step {
  const outer = outermost(path)
  const given = 'type' in by ? by : undefined
  const isTall = given !== undefined && hasLineBreak(script.source(bare(given)))
  const place = parenthesesMatter(script, outer.node, bare(path.node), isTall) ? innermost(path) : outer
  const standsApart = place === outer && !place.inList && place.parent.type !== 'JSXExpressionContainer'
  const kept =
    given && (parenthesesMatter(script, given, bare(given), isTall && standsApart) ? given : bare(given))
  const core = kept ? written(script.source(kept), levelOf(kept)) : (by as Written)

  const head = effects.length > 0 ? statementLedBy(outer) : undefined
  const first = head ? [] : effects.map((it) => script.source(it))
  if (first.length === 0 && kept && becomesReference(outer, kept)) first.push('0')
  const prefix = first.map((it) => `${it}, `).join('')
  const leading = given ? commentsLeading(script, path.node, given) : []
  // Comments of a line each read best above the statement.
  const above = leading.some((it) => endsLine(script, endOf(it))) ? statementLedBy(outer)?.node : undefined
  const comments = above ? '' : commentsBefore(script, leading, startOf(place.node))
  const isCut =
    hasLineBreak(comments) && place.find((it) => it.key === 'argument' && it.node.start === place.node.start)
  const whole = prefix ? written(prefix + core.text, LEVEL.sequence) : core
  const wraps = Boolean(isCut) || needsParentheses(place, whole, kept)

  const [start, end] = [startOf(place.node), endOf(place.node)]
  const opening = wraps ? '(' : whole.text
  const statement = head ?? startedBy(place)
  const statements = head ? effects.map((it) => asStatement(script, it)) : []
  const edits = above
    ? [edit(startOf(above), startOf(above), commentsBefore(script, leading, startOf(above)))]
    : []
  let before = apart(script.text.charAt(start - 1), opening)
  if (statement?.isStatement()) {
    const at = startOf(statement.node)
    if (at === start) before += leadIn(script, statement, statements, opening)
    else edits.push(edit(at, at, leadIn(script, statement, statements, script.text.charAt(at))))
  }
  before += (wraps ? '(' : '') + comments + prefix
  const after = wraps ? ')' : apart(core.text, script.text.charAt(end))
  if (kept && given) {
    const trailing = commentTrailing(script, place.node, given)
    edits.push(
      ...keepOnly(script, place.node, kept, { before, after: after + trailing.after }),
      ...trailing.edits,
    )
  } else edits.push(edit(start, end, before + core.text + after))
  return { edits, remarks: keptForEffect(effects) }
}

const innermost = (path: NodePath): NodePath =>
  path.isParenthesizedExpression() ? innermost(path.get('expression')) : path
