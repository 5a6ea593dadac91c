import type { NodePath } from '@babel/traverse'
import type { JSXAttribute, JSXElement, JSXFragment, Node } from '@babel/types'
import { isFeatureTag, isForeign } from '../scan/calls.js'
import type { Verdict } from './checks.js'
import { edit, endOf, overwrite, startOf, type Edit } from './draft.js'
import { replaceExpression, written } from './expressions.js'
import { indentAt, keepOnly } from './layout.js'
import { matches, REASONS } from './meanings.js'
import type { Script, Step, Tidying } from './script.js'
import { answerOf, bare, isJsx, isUndefined } from './syntax.js'

/** Stands for a child that is not text. */
const CHILD = '\0'
const LEADING_BREAK = /^[ \t]*[\r\n][ \t\r\n]*/
const TRAILING_BREAK = /[ \t]*[\r\n][ \t\r\n]*$/

/** The text as it is shown: JSX drops a line break with the blanks around it, or makes it one space between words. */
const shown = (raw: string) =>
  raw
    .split(CHILD)
    .map((text) =>
      text
        .replace(LEADING_BREAK, '')
        .replace(TRAILING_BREAK, '')
        .replace(/[ \t]*[\r\n][ \t\r\n]*/g, ' '),
    )
    .join(CHILD)

function textsAround(script: Script, path: NodePath): [before: string, after: string] {
  const text = ({ node }: NodePath) => (node?.type === 'JSXText' ? script.source(node) : '')
  return [text(path.getPrevSibling()), text(path.getNextSibling())]
}

/** Whether `raw` in the place of this child shows the same as `content` did there on its own. */
function showsSame(script: Script, path: NodePath, content: string, raw: string): boolean {
  const [before, after] = textsAround(script, path)
  return shown(before + raw + after) === shown(before) + content + shown(after)
}

/** Removes a child that shows nothing, in the first way that leaves the spaces between its neighbours as they were. */
function removeChild(script: Script, path: NodePath): Step | undefined {
  const [before, after] = textsAround(script, path)
  const [left, right] = [before.replace(TRAILING_BREAK, ''), after.replace(LEADING_BREAK, '')]
  const [start, end] = [startOf(path.node), endOf(path.node)]
  const keeping = (a: string, b: string) =>
    shown(a + b) === shown(before) + shown(after)
      ? { edits: [edit(start - before.length + a.length, end + after.length - b.length)] }
      : undefined
  const plain = (right === after ? undefined : keeping(left, after)) ?? keeping(before, after)
  if (plain) return plain
  // A space at the end of a line, or at its start, needs braces to stay.
  if (/\S $|^ $/.test(before) && right !== after) return { edits: [edit(start - 1, end, "{' '}")] }
  if (/^ (\S|$)/.test(after) && left !== before) return { edits: [edit(start, end + 1, "{' '}")] }
  return keeping(left, right)
}

function chosenPart(
  script: Script,
  path: NodePath,
  node: JSXElement,
  shows: boolean,
  fallback?: JSXAttribute['value'],
): Step {
  const inMarkup = isJsx(path.parent) || path.parent.type === 'JSXAttribute'
  if (shows && node.closingElement)
    return { edits: [overwrite(node.openingElement, '<>'), overwrite(node.closingElement, '</>')] }
  if (shows || !fallback || fallback.type === 'StringLiteral') {
    const text =
      !shows && fallback?.type === 'StringLiteral'
        ? JSON.stringify(fallback.value.replace(/\n\s+/g, ' '))
        : 'null'
    return inMarkup
      ? { edits: [overwrite(node, `{${text}}`)] }
      : replaceExpression(script, path, written(text))
  }
  if (inMarkup) return { edits: keepOnly(script, node, fallback) }
  return replaceExpression(
    script,
    path,
    fallback.type === 'JSXExpressionContainer' ? fallback.expression : fallback,
  )
}

export function judgeElement(script: Script, path: NodePath): Verdict {
  const { node } = path
  const { bindings, setting } = script
  if (node.type !== 'JSXElement' || !isFeatureTag(node.openingElement, bindings)) return undefined
  const { attributes, name: tag } = node.openingElement
  const props = new Map(
    attributes.map((it) => [
      it.type === 'JSXAttribute' ? script.source(it.name) : '...',
      (it as JSXAttribute).value,
    ]),
  )
  const name = props.get('name')
  const names = new Set(name && bindings.texts(name))
  if (!names.has(setting.name)) return undefined
  if (names.size > 1) return REASONS.several
  const [local = ''] = script.source(tag).split('.')
  const from = bindings.importedFrom(local)
  const binding = path.scope.getBinding(local)
  if (isForeign(from) || (binding && (from === undefined || !binding.scope.path.isProgram())))
    return REASONS.foreignElement
  if ([...props.keys()].some((key) => !/^(name|active|fallback)$/.test(key))) return REASONS.element
  const shows = matches(script, props.get('active') ?? undefined)
  if (shows === undefined) return REASONS.status
  const step = chosenPart(script, path, node, shows, props.get('fallback'))
  const isOurs = from === undefined || from.includes('togglery')
  return {
    ...step,
    remarks: isOurs ? [] : [{ at: node, text: `the Feature of ${from} was taken for Togglery's` }],
  }
}

/** `{false}` goes, and `{<New />}` and `{'New'}` lose their braces. */
export const tidyContainer: Tidying = (script, path) => {
  const { node, parent } = path
  if (node.type !== 'JSXExpressionContainer') return undefined
  const inner = bare(node.expression)
  const text =
    inner.type === 'StringLiteral' && !/[{}<>&"\\\p{Cc}\u2028\u2029]/u.test(script.source(inner).slice(1, -1))
      ? inner.value
      : undefined
  const isChild = isJsx(parent)
  const isNothing =
    /^(Null|Boolean)Literal$/.test(inner.type) ||
    isUndefined(inner) ||
    answerOf(inner) !== undefined ||
    text === ''
  if (text === undefined && !(isChild && (isNothing || isJsx(inner)))) return undefined
  return () => {
    const comments = [
      ...script.commentsIn(startOf(node), startOf(inner)),
      ...script.commentsIn(endOf(inner), endOf(node)),
    ]
    if (comments.length > 0) return undefined
    if (!isChild) return { edits: [overwrite(node, `"${text}"`)] }
    if (isNothing) return removeChild(script, path)
    if (text === undefined) return { edits: keepOnly(script, node, inner) }
    return text.trim() && showsSame(script, path, text, text) ? { edits: [overwrite(node, text)] } : undefined
  }
}

function spliceFragment(script: Script, path: NodePath, node: JSXFragment): Edit[] | undefined {
  const raw = node.children.map((it) => (it.type === 'JSXText' ? script.source(it) : CHILD)).join('')
  const start = endOf(node.openingFragment) + (LEADING_BREAK.exec(raw)?.[0].length ?? 0)
  const end = startOf(node.closingFragment) - (TRAILING_BREAK.exec(raw)?.[0].length ?? 0)
  if (!showsSame(script, path, shown(raw), raw.replace(LEADING_BREAK, '').replace(TRAILING_BREAK, '')))
    return undefined
  return keepOnly(script, node, { start, end }, { from: indentAt(script, start) })
}

/** Takes away a fragment that holds one element, or that stands among other children. */
export const tidyFragment: Tidying = (script, path) => {
  const { node, parent } = path
  if (node.type !== 'JSXFragment' || parent.type === 'JSXAttribute') return undefined
  const visible = (children: Node[]) =>
    children.filter((it) => it.type !== 'JSXText' || shown(script.source(it)) !== '')
  const [only, ...more] = visible(node.children)
  const isOneElement = only !== undefined && more.length === 0 && isJsx(only)
  if (!isJsx(parent)) {
    if (only && !isOneElement) return undefined
    return () => (only ? replaceExpression(script, path, only) : undefined)
  }
  return () => {
    if (!only) return removeChild(script, path)
    // A component may insist on a single element as its child.
    const isComponent =
      parent.type === 'JSXElement' && !/^[a-z][^.]*$/.test(script.source(parent.openingElement.name))
    if (isComponent && !isOneElement && visible(parent.children).length === 1) return undefined
    const edits = spliceFragment(script, path, node)
    return edits && { edits }
  }
}
