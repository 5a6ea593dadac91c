// JSON and YAML lists. Both are read into one tree with lines, because their usual parsers drop a repeated key.
import jsonc from 'jsonc-parser'
import { isAlias, isMap, isScalar, isSeq, parseAllDocuments, type Document } from 'yaml'
import { lineFinder } from '../project/lines.js'
import { quote } from '../terminal/output.js'
import { fieldFor, type Entry, type Problems } from './entries.js'

/** `text`: a scalar as it is written, so that a name such as 007 stays that. */
type Tree = { line: number } & (
  { pairs: [string, Tree][] } | { items: Tree[] } | { value: unknown; text: string }
)

const WRAPPERS = /^(toggles|features|flags|feature[_ -]?(toggles|flags))$/i
const DEEPEST = 64

const words = (code: string) => code.replace(/(?<=.)[A-Z]/g, ' $&').toLowerCase()

export function jsonTrees(text: string, problems: Problems): Tree[] {
  const lineAt = lineFinder(text)
  const errors: jsonc.ParseError[] = []
  const root = jsonc.parseTree(text, errors, { allowTrailingComma: true })
  const [error] = errors
  if (error) {
    const found = text.slice(error.offset, error.offset + Math.min(error.length, 20))
    const cause = `${words(jsonc.printParseErrorCode(error.error))}${found && ` at ${quote(found)}`}`
    throw problems.fatal(lineAt(error.offset), `this is not JSON (${cause}).`)
  }
  const convert = ({ type, offset, length, value, children = [] }: jsonc.Node): Tree => {
    const line = lineAt(offset)
    if (type === 'array') return { line, items: children.map(convert) }
    if (type !== 'object')
      return { line, value, text: type === 'string' ? String(value) : text.slice(offset, offset + length) }
    const pairs = children.flatMap(({ children: [key, item] = [] }): [string, Tree][] =>
      key && item ? [[String(key.value), { ...convert(item), line: lineAt(key.offset) }]] : [],
    )
    return { line, pairs }
  }
  return root ? [convert(root)] : []
}

export function yamlTrees(given: string, problems: Problems): Tree[] {
  // Text from a web page has no-break spaces, which YAML takes neither for indentation nor for the gap after a key.
  const text = given.replace(/^[ \u00a0-]*(?:[^\n:"']+:\u00a0)?/gm, (start) =>
    start.replace(/(?<=^[ \u00a0-]*|:)\u00a0/g, ' '),
  )
  const lineAt = lineFinder(text)
  const lineOf = (node: unknown) => lineAt((node as { range?: number[] } | null)?.range?.[0] ?? 0)
  // Aliases can multiply a small file without bound.
  let budget = text.length + 100_000
  const convert = (node: unknown, document: Document, depth: number): Tree => {
    const line = lineOf(node)
    if (depth > DEEPEST || budget-- < 0)
      throw problems.fatal(line, 'this is nested too deeply, or its aliases repeat too often.')
    const inner = (child: unknown) => convert(child, document, depth + 1)
    if (isAlias(node)) {
      const target = node.resolve(document)
      if (!target) throw problems.fatal(line, `the anchor ${quote(node.source)} is not defined.`)
      return inner(target)
    }
    if (isSeq(node)) return { line, items: node.items.map(inner) }
    if (!isMap(node))
      return isScalar(node)
        ? { line, value: node.value, text: node.source ?? '' }
        : { line, value: null, text: '' }
    const pairs = node.items.map(({ key, value }): [string, Tree] => {
      const name = inner(key)
      return ['text' in name ? name.text : '', { ...inner(value), line: name.line }]
    })
    // Under `<<`, what the map says itself wins.
    const own = pairs.filter(([key]) => key !== '<<')
    const sources = pairs
      .filter(([key]) => key === '<<')
      .flatMap(([, tree]) => ('items' in tree ? tree.items : [tree]))
    const merged = sources.flatMap((tree) => ('pairs' in tree ? tree.pairs : []))
    const taken = new Set(own.map(([key]) => key))
    return { line, pairs: [...merged.filter(([key]) => !taken.has(key) && taken.add(key)), ...own] }
  }
  return parseAllDocuments(text, { uniqueKeys: false, prettyErrors: false, schema: 'core' }).flatMap(
    (document) => {
      const [error] = document.errors
      if (error) throw problems.fatal(lineAt(error.pos[0]), `this is not YAML (${error.message}).`)
      const tree = convert(document.contents, document, 0)
      return 'value' in tree && tree.value === null ? [] : [tree]
    },
  )
}

export function plain(tree: Tree, problems: Problems): unknown {
  if ('value' in tree) return tree.value
  if ('items' in tree) return tree.items.map((item) => plain(item, problems))
  return recordOf(tree.pairs, problems)
}

function recordOf(pairs: [string, Tree][], problems: Problems): Record<string, unknown> {
  const values = new Map<string, unknown>()
  for (const [key, tree] of pairs) {
    const value = key === 'name' && 'text' in tree && tree.value !== null ? tree.text : plain(tree, problems)
    if (values.has(key) && JSON.stringify(values.get(key)) !== JSON.stringify(value)) {
      problems.add(tree.line, `${quote(key)} is given twice, with different values.`)
    }
    values.set(key, value)
  }
  return Object.fromEntries(values)
}

const hasState = (pairs: [string, Tree][]) => pairs.some(([key]) => fieldFor(key) === 'enabled')

/** `name: true` is a toggle that is called "name". */
const hasName = (pairs: [string, Tree][]) =>
  pairs.some(([key, item]) => fieldFor(key) === 'name' && 'value' in item && typeof item.value !== 'boolean')

function recordEntry(pairs: [string, Tree][], line: number, problems: Problems, key?: string): Entry {
  const { name = key, ...fields } = recordOf(
    pairs.map(([field, tree]) => [fieldFor(field) ?? field, tree]),
    problems,
  )
  if (key !== undefined && name !== key) problems.add(line, `${quote(key)} has another name inside.`)
  return { line, name, fields }
}

/** Takes `name: value`, `name: { enabled }` and `[{ name, enabled }]`, also under one key such as `toggles`. */
export function treeEntries(tree: Tree, problems: Problems, inList = false): Entry[] {
  if ('value' in tree)
    throw problems.fatal(tree.line, 'expected names with values, or a list of { name, enabled }.')
  if ('items' in tree) return tree.items.flatMap((item) => treeEntries(item, problems, true))
  if (hasName(tree.pairs) && (inList || hasState(tree.pairs)))
    return [recordEntry(tree.pairs, tree.line, problems)]
  if (inList && hasState(tree.pairs)) return [recordEntry(tree.pairs, tree.line, problems)]
  const [only, ...others] = tree.pairs
  if (only && others.length === 0 && WRAPPERS.test(only[0]) && !('value' in only[1]))
    return treeEntries(only[1], problems)
  return tree.pairs.map(([name, item]) =>
    'pairs' in item && hasState(item.pairs)
      ? recordEntry(item.pairs, item.line, problems, name)
      : { line: item.line, name, fields: { enabled: plain(item, problems) } },
  )
}
