import { parse, type ParserOptions, type ParserPlugin } from '@babel/parser'
import type { JSXOpeningElement, Node } from '@babel/types'
import { Bindings, entriesOf, unwrap, walk } from './bindings.js'
import { calleeName, isCall, isFeatureTag, toggleCall, type Call } from './calls.js'
import { MAKERS, namesInRules, RULE_PREFIX, type Sighting, type Vocabulary } from './vocabulary.js'

export function parseSource(
  source: string,
  extension: string,
  options: ParserOptions,
): ReturnType<typeof parse> {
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
    ...options,
  })
}

class Finder {
  readonly found: Sighting[] = []
  readonly bindings = new Bindings()

  constructor(
    private readonly source: string,
    private readonly vocabulary: Vocabulary,
  ) {}

  call(node: Call): void {
    const [first] = node.arguments
    if (!first) return
    if (MAKERS.includes(calleeName(node, this.bindings) ?? '')) return this.options(first)
    const call = toggleCall(node, this.bindings, this.vocabulary)
    if (call) this.name(first, call.kind, call.kind === 'use' && call.certain)
  }

  element(node: JSXOpeningElement): void {
    if (!isFeatureTag(node, this.bindings)) return
    for (const attribute of node.attributes) {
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
  walk(parseSource(source, extension, { startLine }).program, (node) => {
    if (isCall(node)) later.push(() => finder.call(node))
    else if (node.type === 'JSXOpeningElement') later.push(() => finder.element(node))
    else if (node.type === 'StringLiteral' && node.value.includes(RULE_PREFIX))
      finder.add('use', namesInRules(node.value), node)
    else finder.bindings.note(node)
  })
  for (const step of later) step()
  return finder.found
}
