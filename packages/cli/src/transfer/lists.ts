// The toggles of a JSON or YAML list.
import { quote, warn } from '../terminal/output.js'
import type { Tree } from './documents.js'
import { fieldFor, type Entry, type Problems } from './entries.js'

const WRAPPERS = /^(toggles|features|flags|feature[_ -]?(toggles|flags|management))$/i

/** Under these keys a number is a name or an id, and is taken as it is written. */
const NAMING =
  /^(name|id|type|user_ids|user_roles|environments|requires|variant|offVariant|seed|tags|description)$/
/** Under these, one that JSON could not have, or with an exponent: 00123 is not 123. */
const MATCHING = /^(in|is|starts_with|ends_with|contains|version|semver)$/
const CODE = /^[-+]?0[\dxo]|^\+|^\d+e\d+$/i

/** @param key what the tree stands under, or `custom.` for a test of an attribute */
export function plain(tree: Tree, problems: Problems, key = ''): unknown {
  if ('items' in tree) return tree.items.map((item) => plain(item, problems, key))
  if ('pairs' in tree) return recordOf(tree.pairs, problems, key)
  const { value, text } = tree
  if (key === 'name' && value !== null) return text
  if (typeof value !== 'number') return value
  if (key === 'user_ids' || key === 'id')
    return Number.isSafeInteger(value) && String(value) === text ? value : text
  const isCode = (key === 'custom.' || MATCHING.test(key)) && CODE.test(text)
  return isCode || key === 'version' || NAMING.test(key) ? text : value
}

function recordOf(pairs: [string, Tree][], problems: Problems, under = ''): Record<string, unknown> {
  const values = new Map<string, unknown>()
  for (const [key, tree] of pairs) {
    const isValue = under === 'value' || (under === 'variants' && key === 'value')
    const value = plain(tree, problems, isValue ? 'value' : under === 'custom' ? 'custom.' : key)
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

/** What a file says about itself. `version: true` is a toggle. */
function isAboutFile([key, item]: [string, Tree]): boolean {
  if (!('value' in item) || typeof item.value === 'boolean') return false
  if (/^(\$schema|\$id|[$_]+comment|\/\/.*)$/i.test(key)) return true
  return /^((schema|format|api)_?)?version$/i.test(key) && /^v?\d/.test(item.text)
}

/** Takes `name: value`, `name: { enabled }` and `[{ name, enabled }]`, also under one key such as `toggles`. */
export function treeEntries(tree: Tree, problems: Problems, inList = false): Entry[] {
  if ('value' in tree)
    throw problems.fatal(tree.line, 'expected names with values, or a list of { name, enabled }.')
  if ('items' in tree) return tree.items.flatMap((item) => treeEntries(item, problems, true))
  if (hasName(tree.pairs) && (inList || hasState(tree.pairs)))
    return [recordEntry(tree.pairs, tree.line, problems)]
  if (inList && hasState(tree.pairs)) return [recordEntry(tree.pairs, tree.line, problems)]
  for (const [key, { line }] of tree.pairs.filter(isAboutFile))
    if (!key.startsWith('$')) warn(`Line ${line}: ${quote(key)} is about the file, and is left out.`)
  const pairs = tree.pairs.filter((pair) => !isAboutFile(pair))
  const [only, ...others] = pairs
  if (only && others.length === 0 && WRAPPERS.test(only[0]) && !('value' in only[1]))
    return treeEntries(only[1], problems)
  // .NET's appsettings.json, whose other sections are not toggles.
  const managed = pairs.find(([key, item]) => key === 'FeatureManagement' && 'pairs' in item)
  if (managed) {
    warn('Only the section "FeatureManagement" is read.')
    return treeEntries(managed[1], problems)
  }
  return pairs.map(([name, item]) =>
    'pairs' in item && hasState(item.pairs)
      ? recordEntry(item.pairs, item.line, problems, name)
      : { line: item.line, name, fields: { enabled: plain(item, problems) } },
  )
}
