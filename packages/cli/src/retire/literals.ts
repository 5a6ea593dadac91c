import type { Node } from '@babel/types'
import { entriesOf } from '../scan/bindings.js'
import { edit, endOf, startOf } from './draft.js'
import { indentAt, keepOnly, removeItem } from './layout.js'
import type { Tidying } from './script.js'
import { answerOf, bare, isUndefined } from './syntax.js'

/** The members of an array or object literal that mean the same in the literal around it. */
function membersToSpread(inner: Node, parent: Node): Node[] | undefined {
  if (inner.type === 'ArrayExpression' && parent.type !== 'ObjectExpression') {
    const members = inner.elements.filter((it) => it !== null)
    return members.length === inner.elements.length ? members : undefined
  }
  if (parent.type !== 'ObjectExpression') return undefined
  if (answerOf(inner) !== undefined || inner.type === 'NullLiteral' || isUndefined(inner)) return []
  if (inner.type !== 'ObjectExpression') return undefined
  const taken = new Set(['__proto__', ...entriesOf(parent).map(({ key }) => key)])
  const plain = entriesOf(inner).filter(({ key }) => !taken.has(key))
  return plain.length === inner.properties.length ? inner.properties : undefined
}

/** `...[a]` becomes `a`, and `...{}` goes. */
export const tidySpread: Tidying = (script, { node, parent, container }) => {
  if (node.type !== 'SpreadElement') return undefined
  const members = membersToSpread(bare(node.argument), parent)
  if (!members) return undefined
  return () => {
    const [first, last] = [members[0], members.at(-1)]
    const siblings = container as (Node | null)[]
    if (siblings.includes(null)) return undefined
    if (!first || !last) return { edits: removeItem(script, siblings as Node[], node) }
    const part = { start: startOf(first), end: endOf(last) }
    const losesComments =
      script.commentsIn(startOf(node), endOf(node)).length > script.commentsIn(part.start, part.end).length
    return losesComments
      ? undefined
      : { edits: keepOnly(script, node, part, { from: indentAt(script, part.start) }) }
  }
}

/** `` `a ${'b'}` `` becomes `` `a b` ``. */
export const tidyTemplate: Tidying = (script, { node, parent, key, parentPath }) => {
  if (node.type !== 'StringLiteral' || parent.type !== 'TemplateLiteral') return undefined
  if (parentPath?.parent.type === 'TaggedTemplateExpression') return undefined
  return () => {
    const [before, after] = parent.quasis.slice(Number(key))
    const text = script.source(node).slice(1, -1)
    // Nothing here may join its neighbours to make an escape or a `${`.
    if (!before || !after || /[`\\$]/.test(text) || /(\$|\\0|\r)$/.test(before.value.raw)) return undefined
    return { edits: [edit(endOf(before), startOf(after), text)] }
  }
}
