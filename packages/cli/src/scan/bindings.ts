import type { Expression, Node } from '@babel/types'

const NOT_CHILDREN = new Set(['loc', 'extra', 'errors', 'comments', 'typeAnnotation'])

/** Without recursion, because generated code nests deeper than the stack allows. */
export function walk(root: Node, visit: (node: Node) => void): void {
  const stack = [root]
  const push = (child: unknown) =>
    typeof (child as Node | null)?.type === 'string' && stack.push(child as Node)
  for (let node = stack.pop(); node; node = stack.pop()) {
    visit(node)
    for (const key in node) {
      const child: unknown = node[key as keyof Node]
      if (typeof child !== 'object' || NOT_CHILDREN.has(key)) continue
      if (Array.isArray(child)) child.forEach(push)
      else push(child)
    }
  }
}

/** The expression inside parentheses, type assertions, `await` and `Object.freeze`. */
export function unwrap(node: Node): Node {
  if (node.type === 'AwaitExpression') return unwrap(node.argument)
  if (node.type === 'CallExpression' && memberName(node.callee) === 'freeze' && node.arguments[0]) {
    return unwrap(node.arguments[0])
  }
  const wraps =
    /^TS(As|Satisfies|NonNull|Instantiation)Expression$|^TSTypeAssertion$|^JSXExpressionContainer$|^ParenthesizedExpression$/
  return wraps.test(node.type) ? unwrap((node as { expression: Expression }).expression) : node
}

function keyName(key: Node, computed = false): string | undefined {
  if (key.type === 'StringLiteral') return key.value
  return key.type === 'Identifier' && !computed ? key.name : undefined
}

export const isMember = (node: Node) =>
  node.type === 'MemberExpression' || node.type === 'OptionalMemberExpression'

export const memberName = (node: Node) => (isMember(node) ? keyName(node.property, node.computed) : undefined)

/** The named values of an object literal or an enum. */
export function entriesOf(node: Node | undefined): { key: string; value: Node | undefined; node: Node }[] {
  const members =
    node?.type === 'ObjectExpression'
      ? node.properties
      : node?.type === 'TSEnumDeclaration'
        ? node.members
        : []
  return members.flatMap((member) => {
    const [key, value] =
      member.type === 'ObjectProperty'
        ? [keyName(member.key, member.computed), member.value]
        : member.type === 'TSEnumMember'
          ? [keyName(member.id), member.initializer]
          : []
    return key === undefined ? [] : [{ key, value: value ? unwrap(value) : undefined, node: member }]
  })
}

function namesIn(pattern: Node | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name]
    case 'AssignmentPattern':
      return namesIn(pattern.left)
    case 'RestElement':
      return namesIn(pattern.argument)
    case 'ObjectProperty':
      return namesIn(pattern.value)
    case 'TSParameterProperty':
      return namesIn(pattern.parameter)
    case 'ObjectPattern':
      return pattern.properties.flatMap(namesIn)
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn)
    default:
      return []
  }
}

/** What one file's identifiers stand for. A name that is declared twice stands for nothing certain. */
export class Bindings {
  private readonly constants = new Map<string, Node | undefined>()
  private readonly imports = new Map<string, { imported: string | undefined; from: string }>()

  note(node: Node): void {
    if (node.type === 'VariableDeclaration') {
      for (const { id, init } of node.declarations) {
        this.declare(id, node.kind === 'const' && id.type === 'Identifier' && init ? unwrap(init) : undefined)
        if (init) this.noteRequire(id, unwrap(init))
      }
    } else if (node.type === 'TSEnumDeclaration') {
      this.declare(node.id, node)
    } else if (node.type === 'ImportDeclaration') {
      for (const specifier of node.specifiers) {
        const imported = specifier.type === 'ImportSpecifier' ? keyName(specifier.imported) : undefined
        this.imports.set(specifier.local.name, { imported, from: node.source.value })
        this.declare(specifier.local, undefined)
      }
    } else if ('params' in node) {
      for (const parameter of node.params) this.declare(parameter, undefined)
    }
  }

  /** The name before `as` in an import. */
  original(name: string): string {
    return this.imports.get(name)?.imported ?? name
  }

  importedFrom(name: string): string | undefined {
    return this.imports.get(name)?.from
  }

  /** Whether the name is imported from our client, or from a module whose own name passes the test. */
  comesFrom(name: string, ours: RegExp): boolean {
    const from = this.importedFrom(name) ?? ''
    return /^@?togglery\/client\b/.test(from) || ours.test(from.split('/').at(-1) ?? '')
  }

  /** Whether the expression holds our API, a scope or the client: by its name, or by where it comes from. */
  holdsToggles(node: Node, ours: RegExp, depth = 0): boolean {
    const inner = unwrap(node)
    if (depth > 8) return false
    if (inner.type === 'Identifier') {
      const value = this.constants.get(inner.name)
      return (
        ours.test(this.original(inner.name)) ||
        this.comesFrom(inner.name, ours) ||
        Boolean(value && this.holdsToggles(value, ours, depth + 1))
      )
    }
    if (inner.type === 'CallExpression') return this.holdsToggles(inner.callee, ours, depth + 1)
    return (
      ours.test(memberName(inner) ?? '') ||
      (memberName(inner) === 'provider' &&
        isMember(inner) &&
        this.holdsToggles(inner.object, ours, depth + 1))
    )
  }

  /** Follows constants, and their properties, to the literal behind them. */
  resolve(given: Node | undefined, depth = 0): Node | undefined {
    const node = given && unwrap(given)
    if (!node || depth > 8) return undefined
    if (node.type === 'Identifier') return this.resolve(this.constants.get(node.name), depth + 1)
    if (!isMember(node)) return node
    const name = memberName(node)
    const entry = entriesOf(this.resolve(node.object, depth + 1)).findLast(({ key }) => key === name)
    return this.resolve(entry?.value, depth + 1)
  }

  /** Every text that the expression can be; undefined if that is not known. */
  texts(given: Node, depth = 0): string[] | undefined {
    const node = depth > 8 ? undefined : this.resolve(given)
    if (node?.type === 'StringLiteral') return [node.value]
    if (node?.type === 'TemplateLiteral' && node.expressions.length === 0)
      return [node.quasis[0]?.value.cooked ?? '']
    if (node?.type !== 'ConditionalExpression') return undefined
    const [yes, no] = [node.consequent, node.alternate].map((branch) => this.texts(branch, depth + 1))
    return yes && no && [...yes, ...no]
  }

  /** `require` and `import()` bind names as an import does. */
  private noteRequire(id: Node, init: Node): void {
    if (init.type !== 'CallExpression') return
    const [{ callee }, [source]] = [init, init.arguments]
    const loads = callee.type === 'Import' || (callee.type === 'Identifier' && callee.name === 'require')
    if (!loads || source?.type !== 'StringLiteral') return
    if (id.type === 'Identifier') this.imports.set(id.name, { imported: undefined, from: source.value })
    for (const property of id.type === 'ObjectPattern' ? id.properties : []) {
      if (property.type !== 'ObjectProperty' || property.value.type !== 'Identifier') continue
      const imported = keyName(property.key, property.computed)
      this.imports.set(property.value.name, { imported, from: source.value })
    }
  }

  private declare(pattern: Node, value: Node | undefined): void {
    for (const name of namesIn(pattern))
      this.constants.set(name, this.constants.has(name) ? undefined : value)
  }
}
