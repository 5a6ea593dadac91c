import type { NodePath } from '@babel/traverse'
import type { Node } from '@babel/types'
import { entriesOf, isMember, memberName, walk } from '../scan/bindings.js'
import { isCall, type Call } from '../scan/calls.js'
import { edit, endOf, startOf } from './draft.js'
import { isPure } from './effects.js'
import { replaceExpression } from './expressions.js'
import { beforeBlanks, erase, nextToken, removeItem, startsLine } from './layout.js'
import type { Script, Step } from './script.js'
import { removeStatements } from './statements.js'
import { bare, heldBy, outermost, parentOf } from './syntax.js'

const ROUTE_METHODS = /^(?:use|all|get|post|put|patch|delete|del|head|options|on|addHook)$/
const FASTIFY_HOOKS = /^(?:onRequest|preParsing|preValidation|preHandler)$/
const AMBIENT = /\b(?:featureToggle|featureToggleApi|requiredIfFeature|validateToggleRules)\b/

/** Whether an argument of a route is its path. Undefined if the file does not tell. */
function isPath(script: Script, argument: Node): boolean | undefined {
  const node = script.bindings.resolve(argument)
  if (!node)
    return script
      .named(script.source(argument))
      .some(({ parent, key }) => key === 'id' && parent.type === 'FunctionDeclaration')
      ? false
      : undefined
  if (node.type === 'ArrayExpression') return node.elements[0] ? isPath(script, node.elements[0]) : undefined
  if (/^(String|Template|RegExp)Literal$|^BinaryExpression$/.test(node.type)) return true
  return /FunctionExpression$/.test(node.type) ? false : undefined
}

/** Removes `app.use(gate)`, also from a chain of such calls. */
function removeRegistration(script: Script, path: NodePath, node: Call): Step | undefined {
  const { callee } = node
  if (!isMember(callee) || !node.arguments.slice(0, -1).every((it) => isPure(script, it))) return undefined
  const outer = outermost(path)
  if (outer.parent.type === 'ExpressionStatement' && isPure(script, callee))
    return { edits: removeStatements(script, parentOf(outer)) }
  const range = { start: nextToken(script, endOf(callee.object)), end: endOf(node) }
  const hasComments = script.commentsIn(endOf(callee.object), range.start).length > 0
  if (hasComments && startsLine(script, range.start)) return { edits: [erase(script, range)] }
  return { edits: [edit(hasComments ? range.start : beforeBlanks(script, range.start), range.end)] }
}

function removeArgument(script: Script, path: NodePath, call: Call): Step | undefined {
  if (!ROUTE_METHODS.test(memberName(call.callee) ?? '')) return undefined
  const others = call.arguments.filter((it) => it !== path.node)
  const kinds = others.map((it) => isPath(script, it))
  // A path comes first, so anything unknown after it, or after the gate, is a handler.
  const hasHandler =
    call.arguments.at(-1) !== path.node || kinds.some((it, at) => it === false || (at > 0 && !it))
  if (hasHandler) return { edits: removeItem(script, call.arguments, path.node) }
  return kinds.every(Boolean) ? removeRegistration(script, parentOf(path), call) : undefined
}

function removeHook(script: Script, property: NodePath): Step | undefined {
  const options = parentOf(property)
  if (options.node.type !== 'ObjectExpression') return undefined
  const key = entriesOf(options.node).find(({ node }) => node === property.node)?.key ?? ''
  const { properties } = options.node
  // A hook of the same name in what is spread before it would come to light.
  const mayHide = properties.slice(0, Number(property.key)).some(({ type }) => type === 'SpreadElement')
  if (!FASTIFY_HOOKS.test(key) || mayHide) return undefined
  const call = options.parent
  const isOnlyOption =
    properties.length === 1 && isCall(call) && call.arguments.length === 3 && options.key === 1
  return {
    edits: isOnlyOption
      ? removeItem(script, call.arguments, options.node)
      : removeItem(script, properties, property.node),
  }
}

/** Takes out a gate that always passes, if it stands where a framework expects one. */
export function removeGate(script: Script, gate: NodePath): Step | undefined {
  const path = outermost(gate)
  const { parent } = path
  const above = parentOf(path)
  if (parent.type === 'Decorator')
    return { edits: [erase(script, { start: startOf(parent), end: endOf(parent) })] }
  if (parent.type === 'AwaitExpression')
    return above.parent.type === 'ExpressionStatement'
      ? { edits: removeStatements(script, parentOf(above)) }
      : undefined
  if (parent.type === 'ObjectProperty') return path.key === 'value' ? removeHook(script, above) : undefined
  if (isCall(parent) && path.listKey === 'arguments') return removeArgument(script, path, parent)
  if (parent.type !== 'ArrayExpression') return undefined
  const elements = parent.elements.filter((it) => it !== null)
  // Express refuses an empty list of handlers, so the list goes with its last one.
  if (elements.length === 1) return removeGate(script, above)
  return elements.length === parent.elements.length && isHandlerList(script, above)
    ? { edits: removeItem(script, elements, path.node) }
    : undefined
}

/** Whether the array is only ever handed on whole, so that no one counts on the place of a member. */
function isHandlerList(script: Script, list: NodePath): boolean {
  const { parent, listKey, key } = list
  if (parent.type === 'VariableDeclarator') {
    if (parent.id.type !== 'Identifier' || key !== 'init') return false
    return script
      .named(parent.id.name)
      .every((it) => it.node === parent.id || (it.key !== 'object' && it.key !== 'init'))
  }
  return listKey === 'arguments' || /^(ObjectProperty|SpreadElement|ArrayExpression)$/.test(parent.type)
}

/** The function that a job is, if this file shows it. */
function jobFunction(path: NodePath): Node | undefined {
  const node = bare(heldBy(path)?.node ?? path.node)
  if (/FunctionExpression$/.test(node.type)) return node
  const binding = node.type === 'Identifier' ? path.scope.getBinding(node.name) : undefined
  return binding?.constant && binding.path.isFunctionDeclaration() ? binding.path.node : undefined
}

/** `toggles.when('a', job)` becomes `job`, unless the job or its caller shows a need for the wrapper. */
export function unwrapJob(script: Script, path: NodePath, { callee }: Call): Step | undefined {
  const [, given] = path.get('arguments') as NodePath[]
  const job = given && jobFunction(given)
  if (!job || !isPure(script, callee) || AMBIENT.test(script.source(job))) return undefined
  let usesThis = false
  walk(job, ({ type }) => (usesThis ||= type === 'ThisExpression' && job.type !== 'ArrowFunctionExpression'))
  const goesToScheduler = outermost(path).listKey === 'arguments'
  if (usesThis || !(goesToScheduler || ('async' in job && job.async))) return undefined
  const text = 'the job no longer waits for the store, and has no scope for the ambient helpers'
  return { ...replaceExpression(script, path, given.node), remarks: [{ at: path.node, text }] }
}
