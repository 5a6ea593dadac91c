import { parse, type ParserPlugin } from '@babel/parser'
import type { CallExpression, JSXOpeningElement, Node, OptionalCallExpression } from '@babel/types'
import { Bindings, entriesOf, isMember, memberName, unwrap, walk } from './bindings.js'
import {
  isClientCall,
  looksLikeToggles,
  MAKERS,
  namesInRules,
  receiverTest,
  RULE_PREFIX,
  type Sighting,
  type Vocabulary,
} from './vocabulary.js'

function parseSource(source: string, extension: string, startLine: number): Node {
  // In a .ts file `<T>x` is a cast, so JSX is off there. Plain JavaScript may have Flow's types.
  const language: ParserPlugin[] = /^[cm]?ts$/.test(extension)
    ? ['typescript']
    : [extension === 'tsx' ? 'typescript' : 'flow', 'jsx']
  return parse(source, {
    sourceType: 'unambiguous',
    plugins: [...language, 'decorators-legacy', 'decoratorAutoAccessors', 'deprecatedImportAssert'],
    errorRecovery: true,
    attachComment: false,
    allowAwaitOutsideFunction: true,
    allowReturnOutsideFunction: true,
    allowUndeclaredExports: true,
    startLine,
  }).program
}

class Finder {
  readonly found: Sighting[] = []
  readonly bindings = new Bindings()

  constructor(
    private readonly source: string,
    private readonly vocabulary: Vocabulary,
  ) {}

  call({ callee: wrapped, arguments: [first, second] }: CallExpression | OptionalCallExpression): void {
    const { bindings, vocabulary } = this
    const callee = unwrap(wrapped)
    const name = callee.type === 'Identifier' ? bindings.original(callee.name) : memberName(callee)
    if (name === undefined || !first) return
    if (MAKERS.includes(name)) return this.options(first)
    const object = isMember(callee) ? unwrap(callee.object) : undefined
    // Its last part alone: `featureCard.element.is(…)` is not a check.
    const receiver = !object ? '' : object.type === 'Identifier' ? object.name : (memberName(object) ?? '')
    if (!vocabulary.classify(name, receiver, true)) return
    const bound = object
      ? bindings.holdsToggles(object, receiverTest(name))
      : callee.type === 'Identifier' &&
        isClientCall(name) &&
        bindings.comesFrom(callee.name, receiverTest(name))
    let kind = vocabulary.classify(name, receiver, bound)
    // Ours has a fallback.
    if (kind === 'possible' && name === 'value' && !second) return
    // Many libraries of hooks have a useToggle or a useValue of their own.
    const from = callee.type === 'Identifier' ? bindings.importedFrom(callee.name) : undefined
    if (
      /^use(Toggle|Variant|Value)$/.test(name) &&
      from &&
      /^[@a-z]/.test(from) &&
      !/^@\/|togglery/.test(from) &&
      !looksLikeToggles(from)
    )
      kind = undefined
    if (kind) this.name(first, kind, kind === 'use' && vocabulary.reportsComputed(name, receiver, bound))
  }

  element({ name, attributes }: JSXOpeningElement): void {
    const tag =
      name.type === 'JSXMemberExpression'
        ? name.property.name
        : name.type === 'JSXIdentifier'
          ? name.name
          : ''
    if (this.bindings.original(tag) !== 'Feature') return
    for (const attribute of attributes) {
      if (attribute.type === 'JSXAttribute' && attribute.name.name === 'name' && attribute.value) {
        this.name(attribute.value, 'use', true)
      }
    }
  }

  add(kind: Sighting['kind'], names: string[], node: Node): void {
    for (const name of names) this.found.push({ kind, name, line: node.loc?.start.line ?? 1 })
  }

  private name(argument: Node, kind: Sighting['kind'], reportsComputed: boolean): void {
    const names = this.bindings.texts(argument)
    const inner = unwrap(argument)
    if (names) this.add(kind, names, argument)
    else if (reportsComputed && !/^(Boolean|Numeric|Null)Literal$/.test(inner.type)) {
      this.add('computed', [this.source.slice(inner.start ?? 0, inner.end ?? 0)], argument)
    }
  }

  /** The keys of `toggles` and `policies` define toggles, also in an entry of `providers`. */
  private options(argument: Node): void {
    const entries = (node: Node | undefined) => entriesOf(this.bindings.resolve(node))
    const own = entries(argument)
    const providers = this.bindings.resolve(own.find(({ key }) => key === 'providers')?.value)
    const inChain =
      providers?.type === 'ArrayExpression'
        ? providers.elements.flatMap((it) => entries(it ?? undefined))
        : []
    for (const { key, value } of [...own, ...inChain]) {
      if (key !== 'toggles' && key !== 'policies') continue
      for (const entry of entries(value)) this.add('definition', [entry.key], entry.node)
    }
  }
}

/** Throws a SyntaxError for source that cannot be parsed. */
export function scanJavaScript(
  source: string,
  extension: string,
  vocabulary: Vocabulary,
  startLine = 1,
): Sighting[] {
  const finder = new Finder(source, vocabulary)
  // A constant may be declared below its use, so calls are looked at after the walk.
  const later: (() => void)[] = []
  walk(parseSource(source, extension, startLine), (node) => {
    if (node.type === 'CallExpression' || node.type === 'OptionalCallExpression')
      later.push(() => finder.call(node))
    else if (node.type === 'JSXOpeningElement') later.push(() => finder.element(node))
    else if (node.type === 'StringLiteral' && node.value.includes(RULE_PREFIX))
      finder.add('use', namesInRules(node.value), node)
    else finder.bindings.note(node)
  })
  for (const step of later) step()
  return finder.found
}
