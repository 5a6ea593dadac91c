import type { Node } from '@babel/types'
import { isMember, memberName, unwrap } from '../scan/bindings.js'
import { calleeName, isCall, toggleCall, type Call } from '../scan/calls.js'
import { looksLikeToggles } from '../scan/vocabulary.js'
import { CHECKS, GATES } from './meanings.js'
import type { Script } from './script.js'
import { answerOf, bare, isBooleanCall, isTypeWrapper } from './syntax.js'

const PURE_FUNCTIONS =
  /^(?:Boolean|Number|String|Symbol|featureToggleApi|use(?:State|Ref|Memo|Callback|Context|Id)|lazy|memo|computed|ref)$/
const PURE_METHODS = /^(?:startsWith|endsWith|includes|toLowerCase|toUpperCase|trim)$/
const SCOPE_GETTERS = /^(?:scope|forRequest|forStaticPage)$/

/** Hono's `c.get('toggles')`, `toggles.scope(…)` and the like. */
function getsScope(script: Script, node: Call): boolean {
  const callee = unwrap(node.callee)
  const [first] = node.arguments
  if (!isMember(callee)) return false
  if (memberName(callee) === 'get') return first?.type === 'StringLiteral' && first.value === 'toggles'
  return SCOPE_GETTERS.test(memberName(callee) ?? '') && looksLikeToggles(script.source(callee.object))
}

/** Whether the call does nothing but give a value. Its receiver and arguments may still do more. */
function onlyAnswers(script: Script, node: Call): boolean {
  const { bindings, setting } = script
  const call = toggleCall(node, bindings, setting.vocabulary)
  if (call?.kind === 'use') {
    const isRetired = node.arguments[0] && bindings.texts(node.arguments[0])?.join() === setting.name
    // Asking for a variant enters the user into an experiment, which matters for every toggle but this one.
    if (isRetired && /^(?:use)?(?:variant|value)$|^explain$/i.test(call.callee)) return true
    if (GATES.includes(call.callee)) return node.callee.type === 'Identifier'
    return call.certain && CHECKS.has(call.callee)
  }
  const name = calleeName(node, bindings) ?? ''
  if (node.callee.type !== 'Identifier') return PURE_METHODS.test(name) || getsScope(script, node)
  const isDeclared = script.named(node.callee.name).some((it) => script.declarationOf(it))
  const from = bindings.importedFrom(node.callee.name) ?? ''
  return PURE_FUNCTIONS.test(name) && (!isDeclared || /^(?:react|preact|vue)\b|togglery/.test(from))
}

/** The parts that run, in order, whenever the node does. Undefined if it does something itself. */
function partsOf(script: Script, node: Node): (Node | null | undefined)[] | undefined {
  if (isTypeWrapper(node)) return [node.expression]
  if (isCall(node)) return onlyAnswers(script, node) ? [node.callee, ...node.arguments] : undefined
  if (isMember(node)) return [node.object, node.computed ? node.property : undefined]
  switch (node.type) {
    case 'ParenthesizedExpression':
    case 'JSXExpressionContainer':
      return [node.expression]
    case 'AwaitExpression':
      return isCall(node.argument) && onlyAnswers(script, node.argument) ? [node.argument] : undefined
    case 'UnaryExpression':
      return node.operator === 'delete' ? undefined : [node.argument]
    case 'BinaryExpression':
    case 'LogicalExpression':
      return [node.left, node.right]
    case 'ConditionalExpression':
      return [node.test, node.consequent, node.alternate]
    case 'SequenceExpression':
    case 'TemplateLiteral':
      return node.expressions
    case 'ArrayExpression':
      return node.elements
    case 'ObjectExpression':
      return node.properties
    case 'ObjectProperty':
      return [node.key, node.value]
    case 'ObjectMethod':
      return [node.key]
    case 'SpreadElement':
    case 'JSXSpreadAttribute':
      return [node.argument]
    case 'NewExpression':
      return /^(?:Map|Set|WeakMap|WeakSet|Date)$/.test(script.source(node.callee))
        ? node.arguments
        : undefined
    case 'JSXElement':
      return [...node.openingElement.attributes, ...node.children]
    case 'JSXFragment':
      return node.children
    case 'JSXAttribute':
      return [node.value]
    default:
      return /Literal$|^(Identifier|Super|MetaProperty|PrivateName|JSXText)$|^(This|Function|ArrowFunction|JSXEmpty)Expression$/.test(
        node.type,
      )
        ? []
        : undefined
  }
}

/** What must still run if the expression's value is not needed. Reading a property is taken to do nothing. */
export function effectsOf(script: Script, node: Node): Node[] {
  const parts = partsOf(script, node)?.map((part) => (part ? effectsOf(script, part) : []))
  if (!parts) return [node]
  const isConditional = /^(Logical|Conditional|Optional)/.test(node.type)
  return isConditional && parts.slice(1).flat().length > 0 ? [node] : parts.flat()
}

export const isPure = (script: Script, node: Node): boolean => effectsOf(script, node).length === 0

/** Whether the value is surely `true` or `false`. */
export function isBoolean(script: Script, given: Node): boolean {
  const node = bare(given)
  if (node.type === 'UnaryExpression') return node.operator === '!'
  if (node.type === 'BinaryExpression') return /^(?:[!=]==?|[<>]=?|in|instanceof)$/.test(node.operator)
  if (node.type === 'LogicalExpression') return isBoolean(script, node.left) && isBoolean(script, node.right)
  if (node.type === 'CallExpression') {
    const call = toggleCall(node, script.bindings, script.setting.vocabulary)
    return (
      isBooleanCall(node) ||
      Boolean(call?.certain && CHECKS.has(call.callee) && !CHECKS.get(call.callee)?.promised)
    )
  }
  if (node.type !== 'Identifier') return node.type === 'BooleanLiteral'
  if (answerOf(node) !== undefined) return true
  const binding = script
    .named(node.name)
    .find((it) => it.node === node)
    ?.scope.getBinding(node.name)
  if (!binding) return false
  const { typeAnnotation: type, optional } = binding.identifier
  if (type?.type === 'TSTypeAnnotation') return type.typeAnnotation.type === 'TSBooleanKeyword' && !optional
  const declarator = binding.path.node
  if (binding.kind !== 'const' || declarator.type !== 'VariableDeclarator' || !declarator.init) return false
  // Only backwards, so that constants which name each other end the search.
  const isEarlier = (declarator.end ?? 0) <= (node.start ?? 0)
  return isEarlier && declarator.id.type === 'Identifier' && isBoolean(script, declarator.init)
}
