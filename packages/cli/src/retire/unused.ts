import type { NodePath } from '@babel/traverse'
import type { ImportDeclaration, Node, VariableDeclarator } from '@babel/types'
import { unwrap, walk } from '../scan/bindings.js'
import { contains, edit, endOf, startOf } from './draft.js'
import { effectsOf, isPure } from './effects.js'
import { keptForEffect } from './expressions.js'
import { nextToken, removeItem } from './layout.js'
import type { Rule, Script, Step, Tidying } from './script.js'
import { asStatement, removeStatements } from './statements.js'
import { answerOf, childOf, isJsx, parentOf } from './syntax.js'

const DEFINITIONS = /^(?:Function|Class|TSEnum|TSInterface|TSTypeAlias)Declaration$/

/** A script that is not a module shares its functions and `var`s with the other scripts of a page. */
function isGlobal(script: Script, statement: NodePath): boolean {
  if (script.style.isModule || !statement.parentPath?.isProgram() || script.setting.extension !== 'js')
    return false
  const isCommonJs = ['require', 'module', 'exports'].some((name) => script.named(name).length > 0)
  return (
    !isCommonJs && (statement.isFunctionDeclaration() || statement.isVariableDeclaration({ kind: 'var' }))
  )
}

/** Whether nothing names the variable, apart from code inside `own`. */
function isUnused(script: Script, id: NodePath, own: Node = id.node): boolean {
  return script.usesOf(id).every(({ node }) => contains(own, node))
}

function isSeenElsewhere(script: Script, id: NodePath, statement: NodePath): boolean {
  const name = script.nameOf(id)
  // Compiled JSX may call these.
  if (/^(React|h|Fragment)$/.test(name) && script.paths.some(({ node }) => isJsx(node))) return true
  return (
    !statement.inList ||
    isGlobal(script, statement) ||
    script.isUsedUnseen(name, statement.parent.type === 'Program')
  )
}

function removeImport(script: Script, statement: NodePath, node: ImportDeclaration, specifier: Node): Step {
  const { specifiers } = node
  if (specifiers.length === 1) {
    const isLast = !script.paths.some(
      (it) => it !== statement && /^(Import|Export\w+)Declaration$/.test(it.type),
    )
    // To TypeScript, a file without imports and exports is not a module, and its names are global.
    const needsMark = isLast && /^tsx?$/.test(script.setting.extension) && !script.setting.surroundings
    return {
      edits: removeStatements(script, statement, needsMark ? ['export {}'] : []),
      restsOn: statement.parent,
    }
  }
  const named = specifiers.filter(({ type }) => type === 'ImportSpecifier')
  const [first] = specifiers as [Node]
  if (named.length > 1 && specifier.type === 'ImportSpecifier')
    return { edits: removeItem(script, named, specifier) }
  if (specifier === first)
    return { edits: [edit(startOf(first), nextToken(script, nextToken(script, endOf(first)) + 1))] }
  let end = endOf(specifier)
  if (specifier.type === 'ImportSpecifier')
    while (script.text[end - 1] !== '}') end = nextToken(script, end) + 1
  return { edits: [edit(endOf(first), end)] }
}

/** `require('a')` and `require('a').b` go as an import does. */
function isRequire(given: Node): boolean {
  const node = unwrap(given)
  if (node.type === 'MemberExpression' && !node.computed) return isRequire(node.object)
  return (
    node.type === 'CallExpression' &&
    node.callee.type === 'Identifier' &&
    node.callee.name === 'require' &&
    node.arguments[0]?.type === 'StringLiteral'
  )
}

function removeDeclarator(script: Script, path: NodePath, { init }: VariableDeclarator): Step | undefined {
  const statement = parentOf(path)
  if (statement.node.type !== 'VariableDeclaration' || statement.node.kind.includes('using')) return undefined
  const effects = init && !isRequire(init) ? effectsOf(script, init) : []
  const { declarations } = statement.node
  if (declarations.length > 1)
    return effects.length > 0 ? undefined : { edits: removeItem(script, declarations, path.node) }
  const edits = removeStatements(
    script,
    statement,
    effects.map((it) => asStatement(script, it)),
  )
  return { edits, remarks: keptForEffect(effects) }
}

/** @param target the variable's name, with its default if it has one */
function removeVariable(script: Script, target: NodePath): Step | undefined {
  const holder = parentOf(target)
  const { node } = holder
  if (node.type === 'VariableDeclarator') return removeDeclarator(script, holder, node)
  const pattern = node.type === 'ArrayPattern' ? holder : parentOf(holder)
  const declarator = parentOf(pattern)
  if (declarator.node.type !== 'VariableDeclarator') return undefined
  if (pattern.node.type === 'ArrayPattern') {
    const members = (pattern.get('elements') as NodePath[]).filter((it) => it.node)
    const areUnused = members.every(
      (it) => it.isIdentifier() && isUnused(script, it) && !isSeenElsewhere(script, it, parentOf(declarator)),
    )
    return areUnused ? removeDeclarator(script, declarator, declarator.node) : undefined
  }
  if (pattern.node.type !== 'ObjectPattern' || node.type !== 'ObjectProperty' || node.computed)
    return undefined
  const { properties } = pattern.node
  // What a pattern does not name goes into its rest.
  if (properties.some(({ type }) => type === 'RestElement')) return undefined
  return properties.length > 1
    ? { edits: removeItem(script, properties, node) }
    : removeDeclarator(script, declarator, declarator.node)
}

/** Whether defining it runs code. */
function runsCode(script: Script, node: Node): boolean {
  if (node.type === 'TSEnumDeclaration')
    return node.members.some((it) => it.initializer && !isPure(script, it.initializer))
  if (node.type !== 'ClassDeclaration') return false
  let runs = Boolean(node.superClass && !isPure(script, node.superClass))
  walk(node, (it) => {
    const isStaticField = /Property$/.test(it.type) && 'static' in it && it.static
    runs ||=
      isStaticField ||
      /^(Decorator|StaticBlock)$/.test(it.type) ||
      (/^Class/.test(it.type) && 'computed' in it && it.computed === true)
  })
  return runs
}

/** Removes an import, a variable, a function or a type that nothing uses any more. */
export const removeUnused: Tidying = (script, id) => {
  if (!id.isIdentifier()) return undefined
  const { parent, key } = id
  const holder = parentOf(id)
  const unless = (statement: NodePath, step: () => Step | undefined) => () =>
    isSeenElsewhere(script, id, statement) ? undefined : step()
  if (key === 'local' && holder.parent.type === 'ImportDeclaration') {
    const [statement, node] = [parentOf(holder), holder.parent]
    return isUnused(script, id)
      ? unless(statement, () => removeImport(script, statement, node, parent))
      : undefined
  }
  if (key === 'id' && DEFINITIONS.test(parent.type)) {
    if (!isUnused(script, id, parent) || runsCode(script, parent)) return undefined
    return unless(holder, () => ({ edits: removeStatements(script, holder) }))
  }
  const hasDefault = key === 'left' && parent.type === 'AssignmentPattern' && isPure(script, parent.right)
  const member = hasDefault ? holder : id
  const inPattern =
    parent.type === 'ArrayPattern' ||
    (member.key === 'value' && parentOf(member).parent.type === 'ObjectPattern')
  if (!inPattern && !(key === 'id' && parent.type === 'VariableDeclarator')) return undefined
  const statement = id.findParent((it) => it.isVariableDeclaration())
  const init = parent.type === 'VariableDeclarator' ? parent.init : undefined
  const own = init && /FunctionExpression$/.test(init.type) ? parent : id.node
  return statement && isUnused(script, id, own)
    ? unless(statement, () => removeVariable(script, member))
    : undefined
}

/** A constant that holds the answer goes even if nothing ever read it. */
export const removeUnreadAnswer: Rule = (script, path) =>
  path.node.type === 'VariableDeclarator' && answerOf(path.node.init) !== undefined
    ? removeUnused(script, childOf(path, 'id'))?.()
    : undefined
