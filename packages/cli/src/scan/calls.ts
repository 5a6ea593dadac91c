import type { CallExpression, JSXOpeningElement, Node, OptionalCallExpression } from '@babel/types'
import { isMember, memberName, unwrap, type Bindings } from './bindings.js'
import { isClientCall, looksLikeToggles, receiverTest, type Sighting, type Vocabulary } from './vocabulary.js'

export type Call = CallExpression | OptionalCallExpression

/** A call whose first argument is the name of a toggle. */
export interface ToggleCall {
  /** The function or method, under its name before any `as`. */
  callee: string
  kind: Sighting['kind']
  /** Its name or its receiver says that it is ours. `menu.isActive('a')` counts as a use without that. */
  certain: boolean
}

export const isCall = (node: Node) => node.type === 'CallExpression' || node.type === 'OptionalCallExpression'

export function calleeName(node: Call, bindings: Bindings): string | undefined {
  const callee = unwrap(node.callee)
  return callee.type === 'Identifier' ? bindings.original(callee.name) : memberName(callee)
}

/** Whether the import is another package's, and not ours or a module of the project. */
export const isForeign = (from: string | undefined): boolean =>
  from !== undefined && /^[@a-z]/.test(from) && !/^@\/|togglery/.test(from) && !looksLikeToggles(from)

export function toggleCall(node: Call, bindings: Bindings, vocabulary: Vocabulary): ToggleCall | undefined {
  const callee = unwrap(node.callee)
  const name = calleeName(node, bindings)
  if (name === undefined || node.arguments.length === 0) return undefined
  const object = isMember(callee) ? unwrap(callee.object) : undefined
  // Its last part alone: `featureCard.element.is(…)` is not a check.
  const receiver = !object ? '' : object.type === 'Identifier' ? object.name : (memberName(object) ?? '')
  if (!vocabulary.classify(name, receiver, true)) return undefined
  const bound = object
    ? bindings.holdsToggles(object, receiverTest(name))
    : callee.type === 'Identifier' &&
      isClientCall(name) &&
      bindings.comesFrom(callee.name, receiverTest(name))
  const kind = vocabulary.classify(name, receiver, bound)
  // Ours has a fallback.
  if (!kind || (kind === 'possible' && name === 'value' && node.arguments.length < 2)) return undefined
  // Many libraries of hooks have a useToggle or a useValue of their own.
  const from = callee.type === 'Identifier' ? bindings.importedFrom(callee.name) : undefined
  if (/^use(Toggle|Variant|Value)$/.test(name) && isForeign(from)) return undefined
  return { callee: name, kind, certain: vocabulary.reportsComputed(name, receiver, bound) }
}

export function isFeatureTag({ name }: JSXOpeningElement, bindings: Bindings): boolean {
  const tag =
    name.type === 'JSXMemberExpression' ? name.property.name : name.type === 'JSXIdentifier' ? name.name : ''
  return bindings.original(tag) === 'Feature'
}
