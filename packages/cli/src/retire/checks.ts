import type { NodePath } from '@babel/traverse'
import type { Node } from '@babel/types'
import { isMember, memberName, unwrap } from '../scan/bindings.js'
import { isCall, toggleCall, type Call, type ToggleCall } from '../scan/calls.js'
import { effectsOf, isPure } from './effects.js'
import { answer, keptForEffect, replaceExpression, written } from './expressions.js'
import { removeGate, unwrapJob } from './gates.js'
import { CHECKS, GATES, matches, REASONS } from './meanings.js'
import { LEVEL } from './precedence.js'
import type { Rule, Script, Step } from './script.js'
import { answerText, bare, childOf, heldBy, isCondition, isJsx, outermost, parentOf } from './syntax.js'

/** The step that removes a use of the toggle, or why there is none. Undefined where the toggle is not used. */
export type Verdict = Step | string | undefined

const NEXT_REMARK = 'without this call, Next.js may render the page once, at build time'

function retiredCall(script: Script, node: Node): ToggleCall | undefined {
  if (!isCall(node) || !node.arguments[0]) return undefined
  const { bindings, setting } = script
  if (!bindings.texts(node.arguments[0])?.includes(setting.name)) return undefined
  return toggleCall(node, bindings, setting.vocabulary)
}

/** `const isActive = (tab) => …` is common, and has nothing to do with toggles. */
function isLocalFunction(script: Script, { scope }: NodePath, { callee }: Call): boolean {
  const binding = callee.type === 'Identifier' ? scope.getBinding(callee.name) : undefined
  if (!binding || binding.kind === 'module' || script.bindings.importedFrom(binding.identifier.name))
    return false
  const { node } = binding.path
  const isTakenOut =
    node.type === 'VariableDeclarator' && node.id.type === 'ObjectPattern' && binding.constant
  return !isTakenOut
}

function asksOneProvider(script: Script, { callee }: Call): boolean {
  const member = unwrap(callee)
  if (!isMember(member)) return false
  const object = script.bindings.resolve(member.object) ?? unwrap(member.object)
  if (!isCall(object))
    return (
      memberName(member) === 'isEnabledFor' && /(repo(sitory)?|store)$/i.test(script.source(member.object))
    )
  return (
    object.arguments.length > 0 &&
    /\b(provider|featuresIn|featureToggleApi)$/.test(script.source(object.callee))
  )
}

/** Why the call cannot be taken for what its name says. */
function doubtAbout(script: Script, path: NodePath, node: Call, call: ToggleCall): string | undefined {
  if (call.kind !== 'use') return call.kind === 'definition' ? REASONS.definition : REASONS.unsure
  if (new Set(script.bindings.texts(node.arguments[0] as Node)).size > 1) return REASONS.several
  if (node.arguments.some(({ type }) => type === 'SpreadElement')) return REASONS.spread
  if (script.setting.functions.includes(call.callee)) return undefined
  if (isLocalFunction(script, path, node)) return REASONS.local
  return asksOneProvider(script, node) ? REASONS.provider : undefined
}

/** In `user?.hasFeature(…)`, the `user` without which there is no answer. */
function guardOf(node: Node): Node | undefined {
  if (node.type === 'OptionalMemberExpression') return node.optional ? node.object : guardOf(node.object)
  if (node.type === 'TSNonNullExpression') return guardOf(node.expression)
  return node.type === 'OptionalCallExpression' ? guardOf(node.callee) : undefined
}

/** Whether React gets the value, or what `&&` makes of it, and so shows nothing for any missing object. */
function isRendered(path: NodePath): boolean {
  const { parent, parentPath } = outermost(path)
  if (parent.type === 'LogicalExpression' && parent.operator === '&&')
    return isRendered(parentPath as NodePath)
  return parent.type === 'JSXExpressionContainer' && isJsx((parentPath as NodePath).parent)
}

function replaceGuarded(script: Script, path: NodePath, guard: Node, value: boolean, effects: Node[]): Step {
  const outer = outermost(path)
  const object = script.source(guard)
  const { parent } = outer
  const fallback = parent.type === 'LogicalExpression' && parent.operator === '??' && bare(parent.right)
  if (effects.length === 0 && fallback && fallback.type === 'BooleanLiteral') {
    const whole = parentOf(outer)
    if (fallback.value === value) return replaceExpression(script, whole, answer(value))
    if (!value) return replaceExpression(script, whole, written(`!${object}`, LEVEL.unary))
    return replaceExpression(
      script,
      whole,
      isCondition(whole) ? guard : written(`Boolean(${object})`, LEVEL.call),
    )
  }
  const parts = [...effects.map((it) => script.source(it)), answerText(value)].join(', ')
  const result = effects.length > 0 ? `(${parts})` : parts
  if (isRendered(path) && !value && effects.length === 0)
    return replaceExpression(script, path, answer(false))
  const by =
    isCondition(path) || isRendered(path)
      ? written(`${object} && ${result}`, LEVEL.and)
      : written(`${object} ? ${result} : undefined`, LEVEL.conditional)
  return { ...replaceExpression(script, path, by), remarks: keptForEffect(effects) }
}

function replaceCheck(script: Script, path: NodePath, node: Call, call: ToggleCall): Verdict {
  const check = CHECKS.get(call.callee) ?? {}
  const matched = matches(script, check.takesStatus && node.arguments[1])
  if (matched === undefined) return REASONS.status
  const value = check.inverted ? !matched : matched
  const outer = outermost(path)
  const isAwaited = outer.parent.type === 'AwaitExpression'
  const place = isAwaited ? parentOf(outer) : path
  const inArguments = node.arguments.flatMap((it) => effectsOf(script, it))
  const guard = guardOf(node)
  if (guard) {
    const isSimple = isPure(script, node.callee) && (isAwaited || !check.promised)
    return isSimple ? replaceGuarded(script, place, guard, value, inArguments) : REASONS.chain
  }
  const by =
    check.promised && !isAwaited
      ? written(`Promise.resolve(${answerText(value)})`, LEVEL.call)
      : answer(value)
  const step = replaceExpression(script, place, by, [...effectsOf(script, node.callee), ...inArguments])
  const callee = script.source(node.callee)
  if (!call.certain) step.remarks?.push({ at: node, text: `${callee} was taken for a check of the toggle` })
  const object = isMember(node.callee) ? script.bindings.resolve(node.callee.object) : undefined
  if (object && isCall(object) && memberName(object.callee) === 'forRequest')
    step.remarks?.push({ at: node, text: NEXT_REMARK })
  return step
}

/** True for a gate that now always passes; else why it stays. */
function passes(script: Script, path: NodePath, node: Call, call: ToggleCall): true | string {
  const open = doubtAbout(script, path, node, call) ?? matches(script, node.arguments[1]) ?? REASONS.status
  if (open !== true) return open || REASONS.closedGate
  return [node.callee, ...node.arguments].every((it) => isPure(script, it)) || REASONS.openGate
}

export function judgeCall(script: Script, path: NodePath): Verdict {
  const { node } = path
  const call = retiredCall(script, node)
  if (!call || !isCall(node)) return undefined
  const { callee } = call
  if (GATES.includes(callee)) {
    const open = passes(script, path, node, call)
    if (open !== true) return open
    const step = removeGate(script, path)
    const isNext = outermost(path).parent.type === 'AwaitExpression'
    return step ? { ...step, remarks: isNext ? [{ at: node, text: NEXT_REMARK }] : [] } : REASONS.openGate
  }
  const doubt = doubtAbout(script, path, node, call)
  if (doubt) return doubt
  if (CHECKS.has(callee) || script.setting.functions.includes(callee))
    return replaceCheck(script, path, node, call)
  if (callee === 'when') {
    const runs = matches(script, node.arguments[2])
    if (runs === undefined) return REASONS.status
    return runs ? (unwrapJob(script, path, node) ?? REASONS.job) : REASONS.deadJob
  }
  if (/^requiredIf(Feature)?$/.test(callee)) return REASONS.rule
  if (/^(use|setSession)?(variant|value)$/i.test(callee)) return REASONS.variant
  return callee === 'explain' ? REASONS.explain : REASONS.own
}

/** `const beta = requireToggle('beta')` is taken out of each route that names it. */
export const removeHeldGate: Rule = (script, path) => {
  const held = heldBy(path)
  const call = held && retiredCall(script, held.node)
  if (!held || !call || !GATES.includes(call.callee) || !isCall(held.node)) return undefined
  // Next's gate is a promise, and has done its work by then.
  if (childOf(held, 'callee').isMemberExpression() && outermost(path).parent.type === 'AwaitExpression')
    return undefined
  return passes(script, held, held.node, call) === true ? removeGate(script, path) : undefined
}
