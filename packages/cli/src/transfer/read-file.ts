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

export interface FileOptions {
  format?: string
  encoding?: string
  prefix?: string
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
function withoutFence(text: string): string {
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

/** Everything in the file, checked as far as the file alone allows. */
export async function readFeatureFile(
  path: string,
  label: string,
  options: FileOptions,
): Promise<ImportedFeature[]> {
  const { prefix = '' } = options
  const given = options.format === undefined ? undefined : oneOf(options.format, '--format', FORMATS)
  const text = withoutFence(await readText(path, label, options.encoding))
  if (text.trim() === '') throw new CommandError(`${label} is empty.`)
  const format = given ?? formatOf(path, text)
  const problems = new Problems(label)
  let entries: Entry[]
  if (format === 'csv') entries = csvEntries(text, problems)
  else if (format === 'env') entries = envEntries(text, prefix, problems)
  else {
    const fromExport = (document: unknown) => {
      const features = featuresOfExport(document, label)
      if (features && prefix)
        throw new CommandError('--prefix is for lists of names. An export is imported whole.')
      return features
    }
    const exported = format === 'json' && fromExport(parseOrUndefined(text))
    if (exported) return exported
    const { jsonTrees, plain, treeEntries, yamlTrees } = await import('./documents.js')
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
