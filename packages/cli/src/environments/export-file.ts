// An export file as a store: it is read into memory, and written back whole.
import { readFile, realpath, rm, writeFile } from 'node:fs/promises'
import { createToggleApi, MemoryFeatureRepository } from '@togglery/core'
import type { ExportedFeature, Feature, FeatureRepository, ImportedFeature } from '@togglery/core'
import { completeFeature } from '@togglery/core/store'
import { codeOf, CommandError, messageOf } from '../command-error.js'
import { fileError, replaceFile } from '../project/files.js'
import { quote } from '../terminal/output.js'
import { exportText, featuresOfExport } from '../transfer/export-format.js'
import { inexactNumberIn, TOO_LARGE } from '../transfer/json-text.js'
import { documentIn, openFile } from '../transfer/read-file.js'

export interface ExportFile {
  repository: FeatureRepository
  location: string
  /** Why it cannot be written back. */
  readOnly: string | undefined
  save(features: ExportedFeature[]): Promise<void>
}

/** An import would refuse the whole file for one broken feature, which a store holds and reports. */
const RULES = ['conditions', 'variants', 'rules', 'offVariant', 'assignment', 'runs'] as const
const NO_RULES = Object.fromEntries(RULES.map((field) => [field, undefined]))

async function inMemory(features: ImportedFeature[]): Promise<FeatureRepository> {
  const repository = new MemoryFeatureRepository()
  const toggles = createToggleApi({ repository, analytics: false, logger: { warn() {}, error() {} } })
  await toggles.features
    .import(features.map((feature) => ({ ...feature, ...NO_RULES })))
    .finally(() => toggles.close())
  for (const { grants: _, ...feature } of features) await repository.save(completeFeature(feature as Feature))
  return repository
}

/** The lock keeps another promotion from getting in between the comparison and the write. */
async function replaceIfUnchanged(path: string, seen: Buffer, features: ExportedFeature[]): Promise<void> {
  const lock = `${path}.lock`
  await writeFile(lock, '', { flag: 'wx' }).catch((error: unknown) => {
    if (codeOf(error) !== 'EEXIST') throw fileError('write', path, error)
    throw new CommandError(`Another promotion is writing ${path}. If none is, delete ${lock}.`)
  })
  try {
    if (!seen.equals(await readFile(path))) {
      throw new CommandError(
        `Nothing was promoted: ${path} has changed since the difference was shown.`,
        'Run the command again to see the new difference.',
      )
    }
    await replaceFile(path, exportText(features))
  } finally {
    await rm(lock, { force: true })
  }
}

export async function openExport(file: string, label: string, writes: boolean): Promise<ExportFile> {
  const path = file === '-' ? file : await realpath(file).catch(() => file)
  // Before it is parsed, so that a change in between counts as one.
  const seen = writes && file !== '-' ? await readFile(path).catch(() => undefined) : undefined
  const opened = await openFile(path, label, {})
  const features = featuresOfExport(await documentIn(opened), label)
  if (!features) {
    throw new CommandError(
      `${label} is not a JSON export, and only that holds whole features.`,
      'Make one with "togglery export FILE.json". For a list or a CSV file, use "togglery import --dry-run".',
    )
  }
  const rounded = features.find((one) => inexactNumberIn([one?.conditions, one?.rules]))
  if (rounded) throw new CommandError(`In ${label}, ${quote(rounded.name)} ${TOO_LARGE}`)
  const repository = await inMemory(features).catch((error: unknown) => {
    throw new CommandError(`${label} is a damaged export. ${messageOf(error)}`)
  })
  const edited =
    opened.json === undefined ? 'it is not plain JSON, and its comments would be lost' : undefined
  return {
    repository,
    location: file === '-' ? label : `the export ${path}`,
    readOnly: seen ? edited : 'it is not a file',
    save: (changed) => replaceIfUnchanged(path, seen as Buffer, changed),
  }
}
