import { basename } from 'node:path'
import type { ImportedFeature } from '@togglery/core'
import { oneOf } from '../arguments.js'
import { CommandError } from '../command-error.js'
import { readText } from '../project/decode.js'
import { quote } from '../terminal/output.js'
import { csvEntries, findHeader } from './csv.js'
import { Problems, toFeatures, type Entry } from './entries.js'
import { envEntries } from './env.js'
import { featuresOfExport } from './export-format.js'
import { DEEPEST, inexactNumberIn, TOO_LARGE, tooDeepAt } from './json-text.js'

export interface FileOptions {
  format?: string
  encoding?: string
  prefix?: string
  ignoreColumn?: string[]
}

const FORMATS = ['json', 'yaml', 'env', 'csv'] as const
type Format = (typeof FORMATS)[number]

const BY_NAME: [RegExp, Format][] = [
  [/\.jsonc?$/i, 'json'],
  [/\.ya?ml$/i, 'yaml'],
  [/\.[ct]sv$/i, 'csv'],
  [/\.env(\.|$)/i, 'env'],
]

function formatOf(path: string, text: string): Format {
  const named = BY_NAME.find(([pattern]) => pattern.test(basename(path)))?.[1]
  if (named) return named
  const first = /^[^\S\n]*[^\s#].*/m.exec(text)?.[0] ?? ''
  if (/^\s*([[{]|\/[/*])/.test(first)) return 'json'
  if (findHeader(text)) return 'csv'
  return /^[^:=]+=/.test(first) ? 'env' : 'yaml'
}

/** For text that was copied from a chat or a wiki. The fences' lines stay, so that line numbers do. */
export function withoutFence(text: string): string {
  if (!/^\s*```/.test(text) || !text.trimEnd().endsWith('\n```')) return text
  return text.trimEnd().slice(0, -3).replace(/```.*/, '')
}

function parseOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    // The slower parser names the line.
    return undefined
  }
}

export interface OpenedFile {
  label: string
  text: string
  format: Format
  /** Of a file that is strict JSON. */
  json: unknown
}

export async function openFile(path: string, label: string, options: FileOptions): Promise<OpenedFile> {
  const given = options.format === undefined ? undefined : oneOf(options.format, '--format', FORMATS)
  const text = withoutFence(await readText(path, label, options.encoding))
  if (text.trim() === '') throw new CommandError(`${label} is empty.`)
  const format = given ?? formatOf(path, text)
  const deep = format === 'json' ? tooDeepAt(text) : undefined
  if (deep !== undefined) {
    const line = text.slice(0, deep).split('\n').length
    throw new Problems(label).fatal(line, `this is nested deeper than the limit of ${DEEPEST}.`)
  }
  return { label, text, format, json: format === 'json' ? parseOrUndefined(text) : undefined }
}

/** A JSON or YAML file as plain values, the way another system reads it. */
export async function documentIn({ label, text, format, json }: OpenedFile): Promise<unknown> {
  if (json !== undefined || format === 'csv' || format === 'env') return json
  const problems = new Problems(label)
  const { jsonTrees, valueOf, yamlTrees } = await import('./documents.js')
  const trees = (format === 'json' ? jsonTrees : yamlTrees)(text, problems)
  return trees.length === 1 && trees[0] ? valueOf(trees[0]) : undefined
}

export const readFeatureFile = async (path: string, label: string, options: FileOptions) =>
  featuresIn(await openFile(path, label, options), options)

/** Everything in a list or an export, checked as far as the file alone allows. */
export async function featuresIn(file: OpenedFile, options: FileOptions): Promise<ImportedFeature[]> {
  const { label, text, format } = file
  const { prefix = '' } = options
  const problems = new Problems(label)
  let entries: Entry[]
  if (format === 'csv') entries = csvEntries(text, problems, options.ignoreColumn)
  else if (format === 'env') entries = envEntries(text, prefix, problems)
  else {
    const fromExport = (document: unknown) => {
      const features = featuresOfExport(document, label)
      if (features && prefix)
        throw new CommandError('--prefix is for lists of names. An export is imported whole.')
      const rounded = features?.find((one) => inexactNumberIn([one?.conditions, one?.rules]))
      if (rounded)
        throw new CommandError(`Nothing was imported from ${label}: ${quote(rounded.name)} ${TOO_LARGE}`)
      return features
    }
    const exported = fromExport(file.json)
    if (exported) return exported
    const { jsonTrees, yamlTrees } = await import('./documents.js')
    const { plain, treeEntries } = await import('./lists.js')
    const trees = (format === 'json' ? jsonTrees : yamlTrees)(text, problems)
    // An export that was edited by hand, and now has a comment or a last comma.
    const edited = text.includes('togglery-export') && trees[0] && fromExport(plain(trees[0], problems))
    problems.throwIfAny()
    if (edited) return edited
    entries = trees.flatMap((tree) => treeEntries(tree, problems))
  }
  const features = toFeatures(entries, prefix, problems)
  problems.throwIfAny(
    ...(format === 'env' && !prefix
      ? ['If only some lines are toggles, choose them with --prefix, as in --prefix FEATURE_.']
      : []),
  )
  // With --prune, an empty list would remove every feature.
  if (features.length === 0)
    throw new CommandError(`${label} has no toggles${prefix && ` that start with ${quote(prefix)}`}.`)
  return features
}
