import type { NodePath } from '@babel/traverse'
import type { IfStatement, Node } from '@babel/types'
import { contains, edit, endOf, startOf, type Span } from './draft.js'
import { keptForEffect } from './expressions.js'
import { beforeBlanks, matchAt, startsLine } from './layout.js'
import type { Script, Step, Tidying } from './script.js'
import { asStatement, enclose, extentOf, keepBranch, removeStatements } from './statements.js'
import { childOf, parentOf } from './syntax.js'

const functionAround = (path: NodePath) =>
  path.findParent((it) => it.isFunction() || it.isProgram() || it.isStaticBlock())

/** The identifiers that a statement declares in the block where it stands. */
export function declaredBy(script: Script, path: NodePath): NodePath[] {
  if (path.isVariableDeclaration()) {
    const ids = Object.values(path.getBindingIdentifiers(true)).flat()
    return ids.flatMap((id) => script.named(id.name).filter(({ node }) => node === id))
  }
  return path.isDeclaration() && 'id' in path.node && path.node.id ? [childOf(path, 'id')] : []
}

/** The identifiers in `dead` that declare a variable of the whole function. */
function hoistedFrom(script: Script, dead: NodePath): NodePath[] {
  const home = functionAround(dead)
  return script.paths
    .filter((it) => contains(dead.node, it.node) && it.isDeclaration() && functionAround(it) === home)
    .flatMap((it) =>
      declaredBy(script, it).filter(
        (id) =>
          it.isVariableDeclaration({ kind: 'var' }) ||
          ((it !== dead || !it.inList) && script.leaksFromBlock(id)),
      ),
    )
}

function isNeeded(script: Script, id: NodePath, dead: Span[]): boolean {
  const isTop = functionAround(id.getStatementParent() ?? id)?.isProgram() ?? false
  const home = functionAround(id.getStatementParent() ?? id)?.node
  return (
    script.isUsedUnseen(script.nameOf(id), isTop) ||
    script
      .usesOf(id)
      .some(({ node }) => (!home || contains(home, node)) && !dead.some((it) => contains(it, node)))
  )
}

/** A `var` in code that never runs still declares its name. This is the statement that goes on doing so. */
function remainingVars(
  script: Script,
  dead: NodePath[],
  all: Span[] = dead.map(({ node }) => node),
): string[] {
  const ids = dead.flatMap((it) => hoistedFrom(script, it)).filter((id) => isNeeded(script, id, all))
  const isDeclaredElsewhere = (id: NodePath) =>
    script.named(script.nameOf(id)).some((other) => {
      if (all.some((it) => contains(it, other.node))) return false
      const home = functionAround(id.getStatementParent() ?? id)
      if (other.listKey === 'params') return other.parentPath === home
      const statement = other.parentPath?.parentPath
      if (other.key !== 'id' || !statement) return false
      if (other.parent.type === 'VariableDeclarator' && statement.isVariableDeclaration({ kind: 'var' }))
        return functionAround(statement) === home
      // A function does not leak past a `let` or `const` of its name.
      return (
        id.parent.type === 'FunctionDeclaration' &&
        other.scope.getBinding(script.nameOf(id))?.scope.path.isAncestor(id) === true &&
        functionAround(other.getStatementParent() ?? other) === home
      )
    })
  const names = new Set(ids.filter((id) => !isDeclaredElsewhere(id)).map((id) => script.nameOf(id)))
  return names.size > 0 ? [`var ${[...names].join(', ')}`] : []
}

/** Two dead branches must not each count on the other's `var`. */
const restsOn = (script: Script, dead: NodePath[]) =>
  dead.some((it) => hoistedFrom(script, it).length > 0)
    ? functionAround(dead[0] as NodePath)?.node
    : undefined

export function foldIf(
  script: Script,
  path: NodePath,
  node: IfStatement,
  truthy: boolean,
  effects: Node[],
): Step {
  const branch = truthy ? node.consequent : node.alternate
  const dead = truthy && !node.alternate ? [] : [childOf(path, truthy ? 'alternate' : 'consequent')]
  const first = [...remainingVars(script, dead), ...effects.map((it) => asStatement(script, it))]
  if (!path.inList && first.length > 0) return { edits: enclose(script, node) }
  // `if (a) function f() {}` stands for a block with the function in it.
  if (branch?.type === 'FunctionDeclaration') return { edits: enclose(script, branch) }
  const from = endOf(truthy ? node.test : node.consequent)
  const edits = branch ? keepBranch(script, path, branch, from, first) : removeStatements(script, path, first)
  return { edits, restsOn: restsOn(script, dead), remarks: keptForEffect(effects) }
}

/** For a loop whose condition is false from the start. */
export function foldLoop(script: Script, path: NodePath): Step | undefined {
  if (!path.isWhileStatement() && !(path.isForStatement() && !path.node.init)) return undefined
  return {
    edits: removeStatements(script, path, remainingVars(script, [path])),
    restsOn: restsOn(script, [path]),
  }
}

/** Whether the statement after this one is never reached. */
function leaves(node: Node | null | undefined): boolean {
  switch (node?.type) {
    case 'BlockStatement':
      return node.body.some(leaves)
    case 'IfStatement':
      return leaves(node.consequent) && leaves(node.alternate)
    case 'TryStatement':
      return leaves(node.finalizer) || (leaves(node.block) && (!node.handler || leaves(node.handler.body)))
    default:
      return /^(Return|Throw|Break|Continue)Statement$/.test(node?.type ?? '')
  }
}

/** Of the statements that are never reached, those that declare nothing for the code that is. */
function removable(script: Script, unreached: NodePath[]): NodePath[] {
  const dead = unreached.filter((it) => !/^(Import|Export)/.test(it.type))
  for (;;) {
    const spans = dead.map(({ node }) => node)
    const needed = dead.findIndex((it) => {
      const isVar = it.isVariableDeclaration({ kind: 'var' })
      if (isVar && it.node.declarations.some(({ init }) => init)) return false
      return declaredBy(script, it).some((id) => isNeeded(script, id, spans))
    })
    if (needed < 0) return dead
    dead.splice(needed, 1)
  }
}

/** Removes what follows a `return` that is no longer under a condition. */
export const removeUnreached: Tidying = (script, path) => {
  if (!path.inList || !leaves(path.node) || !path.getNextSibling().node) return undefined
  return () => {
    const dead = removable(script, path.getAllNextSiblings())
    const [first] = dead
    if (!first) return undefined
    // One stretch at a time, the last one first, so that nothing which stays for now has lost what it names.
    const run = dead.filter((it, at) => Number(it.key) === Number(dead.at(-1)?.key) - (dead.length - 1 - at))
    const [head = first, last = first] = [run[0], run.at(-1)]
    const vars = remainingVars(script, run)
    const edits = removeStatements(script, head, vars, last)
    // The comments on the lines above it are about dead code too.
    const above = extentOf(script, head.getPrevSibling().node).end
    const comment = script.commentsIn(above, startOf(head.node)).find((it) => startsLine(script, startOf(it)))
    const [removal] = edits
    if (comment && removal && vars.length === 0 && startsLine(script, removal.end)) {
      const lineEnd = beforeBlanks(script, startOf(comment))
      edits[0] = edit(lineEnd + (matchAt(script, lineEnd, /[ \t]*(?:\r*\n|\r)/y) ?? '').length, removal.end)
    }
    return { edits, restsOn: restsOn(script, dead) ?? parentOf(path).node }
  }
}
