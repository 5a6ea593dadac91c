// JSON and YAML. Both are read into one tree with lines, because their usual parsers drop a repeated key.
import jsonc from 'jsonc-parser'
import { isAlias, isMap, isNode, isScalar, isSeq, parseAllDocuments } from 'yaml'
import { lineFinder } from '../project/lines.js'
import { number, quote } from '../terminal/output.js'
import type { Problems } from './entries.js'

/** `text`: a scalar as it is written, so that a name such as 007 stays that. */
export type Tree = { line: number } & (
  { pairs: [string, Tree][] } | { items: Tree[] } | { value: unknown; text: string }
)

const DEEPEST = 64

/** The parser of YAML needs some hundred times a file's size in memory. */
const YAML_LIMITS = { characters: 8 * 2 ** 20, marks: 400_000, repeated: 8 * 2 ** 20 }

function refuseLargeYaml(text: string, problems: Problems): void {
  const marks = /[\n,[{]|[:-] /g
  let count = 0
  while (count <= YAML_LIMITS.marks && marks.test(text)) count++
  if (count <= YAML_LIMITS.marks && text.length <= YAML_LIMITS.characters) return
  const limit = `8 MiB, and ${number(YAML_LIMITS.marks)} lines, keys and items together`
  throw problems.fatal(1, `the limit for YAML is ${limit}. Split the file, or convert it to JSON.`)
}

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
  refuseLargeYaml(given, problems)
  // Text from a web page has no-break spaces, which YAML takes neither for indentation nor for the gap after a key.
  const text = given.replace(/^[ \u00a0-]*(?:[^\n:"']+:\u00a0)?/gm, (start) =>
    start.replace(/(?<=^[ \u00a0-]*|:)\u00a0/g, ' '),
  )
  const lineAt = lineFinder(text)
  const lineOf = (node: unknown) => lineAt((node as { range?: number[] } | null)?.range?.[0] ?? 0)
  // Aliases can multiply a small file without bound, so what they repeat is counted: 16 for a value, and its text.
  let repeated = 0
  // Not the library's `resolve`, which walks the whole document for each alias.
  const anchors = new Map<string, unknown>()
  const targets = new Map<unknown, unknown>()
  const convert = (node: unknown, depth: number, aliasLine?: number): Tree => {
    const line = lineOf(node)
    if (depth > DEEPEST) throw problems.fatal(line, `this is nested too deeply: the limit is ${DEEPEST}.`)
    if (
      aliasLine &&
      (repeated += 16 + (isScalar(node) ? (node.source?.length ?? 0) : 0)) > YAML_LIMITS.repeated
    )
      throw problems.fatal(aliasLine, 'the aliases up to here repeat more than the limit of 8 MiB.')
    const inner = (child: unknown) => convert(child, depth + 1, aliasLine)
    if (isAlias(node)) {
      const target = targets.get(node) ?? anchors.get(node.source)
      if (!target) throw problems.fatal(line, `the anchor ${quote(node.source)} is not defined.`)
      targets.set(node, target)
      return convert(target, depth + 1, aliasLine ?? line)
    }
    if (!aliasLine && isNode(node) && node.anchor) anchors.set(node.anchor, node)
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
      if (error?.message.includes('call stack'))
        throw problems.fatal(lineAt(error.pos[0]), `this is nested too deeply: the limit is ${DEEPEST}.`)
      if (error) throw problems.fatal(lineAt(error.pos[0]), `this is not YAML (${error.message}).`)
      anchors.clear()
      const tree = convert(document.contents, 0)
      return 'value' in tree && tree.value === null ? [] : [tree]
    },
  )
}

/** As the usual parsers give it: the last of two equal keys wins. */
export function valueOf(tree: Tree): unknown {
  if ('value' in tree) return tree.value
  if ('items' in tree) return tree.items.map(valueOf)
  return Object.fromEntries(tree.pairs.map(([key, item]) => [key, valueOf(item)]))
}
