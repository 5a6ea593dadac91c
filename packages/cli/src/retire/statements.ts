import type { NodePath } from '@babel/traverse'
import type { Node } from '@babel/types'
import { edit, endOf, startOf, type Edit, type Range, type Span } from './draft.js'
import {
  beforeBlanks,
  commentsBefore,
  erase,
  hasLineBreak,
  indentAt,
  keepOnly,
  matchAt,
  newLine,
  nextToken,
  reindent,
  startsLine,
} from './layout.js'
import type { Script } from './script.js'

/** A line that starts so continues a statement without a semicolon above it. */
const CONTINUES = /^[([`+\-/*<]/
/** An expression that starts so would be read as a block or a declaration. */
export const DECLARES = /^(?:\{|(?:async\s+)?function\b|class\b|let\s*\[)/

const PRAGMA = /^\s*(?:eslint-disable-next-line|@ts-(?:expect-error|ignore)|prettier-ignore|biome-ignore)/

/** The statements before and after this one. */
export function neighbours({ node, parent, inList, container }: NodePath): (Node | undefined)[] {
  if (!inList) return []
  const isBody = parent.type === 'Program' || parent.type === 'BlockStatement'
  const all: Node[] = isBody ? [...parent.directives, ...parent.body] : (container as Node[])
  const index = all.indexOf(node)
  return [all[index - 1], all[index + 1]]
}

/** Code without semicolons puts one before a line such as `;[a, b] = …`, and the parser gives it to the line above. */
export function extentOf(script: Script, node: Node): Range {
  const [start, end] = [startOf(node), endOf(node)]
  const isLent = script.text[end - 1] === ';' && end - 1 > start && startsLine(script, end - 1)
  if (!isLent) return { start, end }
  let last = beforeBlanks(script, end - 1)
  for (const comment of script.commentsIn(start, end).reverse())
    if (endOf(comment) === last) last = beforeBlanks(script, startOf(comment))
  return { start, end: last }
}

function endsInBlock(node: Node): boolean {
  if (node.type === 'IfStatement') return endsInBlock(node.alternate ?? node.consequent)
  if (/^(For\w*|While|Labeled|With)Statement$/.test(node.type))
    return endsInBlock((node as { body: Node }).body)
  if ('declaration' in node && node.declaration) return endsInBlock(node.declaration)
  return /^(Block|Try|Switch)Statement$|^(Function|Class|TSInterface|TSEnum|TSModule)Declaration$/.test(
    node.type,
  )
}

/** Whether only a line break ends the statement. */
const isOpen = (script: Script, node: Node | undefined, end = node && endOf(node)) =>
  node !== undefined && script.text[(end ?? 0) - 1] !== ';' && !endsInBlock(node)

/** What goes before `following`, which is to start the statement at `path`: new statements, and any semicolons. */
export function leadIn(script: Script, path: NodePath, statements: string[], following: string): string {
  const { semicolon } = script.style
  let open = isOpen(script, neighbours(path)[0])
  const guard = (text: string) => (open && CONTINUES.test(text) ? ';' : '')
  let text = ''
  for (const statement of statements) {
    text += guard(statement) + statement + semicolon + newLine(script, startOf(path.node))
    open = semicolon === ''
  }
  return text + guard(following)
}

/** Keeps the code from `offset` on apart from an open statement that now comes before it. */
function separate(script: Script, offset: number): { after: string; edits: Edit[] } {
  const next = nextToken(script, offset)
  const token = script.text.charAt(next)
  if (/^[;}]?$/.test(token)) return { after: '', edits: [] }
  if (!hasLineBreak(script.text.slice(offset, next))) return { after: ';', edits: [] }
  return { after: '', edits: CONTINUES.test(token) ? [edit(next, next, ';')] : [] }
}

/** What must follow `last`, if it is to end where `replaced` does. */
export function leadOut(script: Script, last: Node | undefined, replaced: Span, end = last && endOf(last)) {
  return isOpen(script, last, end) ? separate(script, endOf(replaced)) : { after: '', edits: [] }
}

export function asStatement(script: Script, expression: Node): string {
  const text = script.source(expression)
  return DECLARES.test(text) ? `(${text})` : text
}

/** With the comments right above it that would say something wrong about the next statement. */
function startWithComments(script: Script, { node }: NodePath): number {
  const isDefinition = /^(Function|Class|TS\w+)Declaration$/.test(node.type)
  let start = startOf(node)
  for (const comment of script.commentsIn(0, start).reverse()) {
    const gap = script.text.slice(endOf(comment), start)
    const isAttached = /^[ \t]*(\r*\n|\r)?[ \t]*$/.test(gap) && startsLine(script, startOf(comment))
    const isDoc = comment.type === 'CommentBlock' && comment.value.startsWith('*')
    const isAbout = isDefinition || (isDoc && node.type === 'VariableDeclaration')
    const isHeader =
      beforeBlanks(script, startOf(comment)) === 0 || /@(license|typedef|file)|copyright/i.test(comment.value)
    if (!isAttached || !(PRAGMA.test(comment.value) || (isAbout && !isHeader))) break
    start = startOf(comment)
  }
  return start
}

/** Removes the statements from `path` to `last`, and leaves `instead` in their place. Several need a list to stand in. */
export function removeStatements(
  script: Script,
  path: NodePath,
  instead: string[] = [],
  last = path,
): Edit[] {
  const range = { start: startOf(path.node), end: extentOf(script, last.node).end }
  const final = instead.at(-1)
  if (final !== undefined) {
    const { semicolon } = script.style
    const { after, edits } = semicolon ? { after: semicolon, edits: [] } : separate(script, range.end)
    return [
      edit(range.start, range.end, leadIn(script, path, instead.slice(0, -1), final) + final + after),
      ...edits,
    ]
  }
  if (!path.inList) return [edit(range.start, range.end, '{}')]
  const [previous] = neighbours(path)
  // A semicolon that was lent to the statement above has no more to guard.
  const lender = previous && endOf(previous) === range.start && extentOf(script, previous).end < range.start
  const start = lender ? range.start - 1 : startWithComments(script, path)
  const next = nextToken(script, range.end)
  const joins = (lender || isOpen(script, previous)) && CONTINUES.test(script.text.charAt(next))
  return [erase(script, { start, end: range.end }), ...(joins ? [edit(next, next, ';')] : [])]
}

/** Puts one of its own branches in the place of a statement, after the statements `first`. */
export function keepBranch(
  script: Script,
  path: NodePath,
  branch: Node,
  from: number,
  first: string[],
): Edit[] {
  const [whole, part] = [extentOf(script, path.node), extentOf(script, branch)]
  const comments = commentsBefore(script, script.commentsIn(from, part.start), whole.start)
  const guard = leadIn(script, path, first, script.source(part))
  const before = guard.endsWith(';') ? `${guard.slice(0, -1)}${comments};` : guard + comments
  const { after, edits } = leadOut(script, branch, whole, part.end)
  const remark = part.end < whole.end ? (matchAt(script, part.end, /[ \t]*\/\/.*/y) ?? '') : ''
  const keepsRemark =
    remark && branch.type !== 'BlockStatement' && matchAt(script, whole.end, /[ \t]*[\r\n]/y)
  return [...keepOnly(script, whole, part, { before, after: after + (keepsRemark ? remark : '') }), ...edits]
}

/** Puts braces around a statement, so that others can stand beside it. */
export function enclose(script: Script, node: Node): Edit[] {
  const { start, end } = extentOf(script, node)
  const [indent, line] = [indentAt(script, start), newLine(script, start)]
  return [
    edit(start, start, `{${line}${script.style.indent}`),
    ...reindent(script, { start, end }, indent, indent + script.style.indent),
    edit(end, end, `${line}}`),
  ]
}
