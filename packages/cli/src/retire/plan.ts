import { readFileSync, realpathSync } from 'node:fs'
import { resolve } from 'node:path'
import { messageOf } from '../command-error.js'
import type { Located } from '../scan/scan-project.js'
import { decodeExactly } from './encoding.js'
import { REASONS } from './meanings.js'
import type { Retirement } from './script.js'
import { isRewritable, mayName, retireSource, usualReason, type Finding } from './source.js'

/** What retiring does to one file. */
export interface FilePlan {
  /** As the user knows it. */
  file: string
  /** Past any links. */
  path: string
  change?: { before: string; after: string; encode(text: string): Buffer }
  left: Finding[]
  remarks: Finding[]
}

async function planFile(
  file: string,
  path: string,
  sightings: Located[],
  retirement: Retirement,
): Promise<FilePlan> {
  const untouched = (reason: string): FilePlan => {
    const left = sightings.map((it) => ({ before: it.line, after: it.line, text: usualReason(it, reason) }))
    return { file, path, left, remarks: [] }
  }
  if (!isRewritable(file)) return untouched(REASONS.template)
  try {
    const { text: before, encode } = await decodeExactly(readFileSync(path))
    const { text: after, left, remarks } = retireSource(file, before, retirement)
    return { file, path, left, remarks, change: after === before ? undefined : { before, after, encode } }
  } catch (error) {
    return untouched(`the file cannot be rewritten: ${messageOf(error).trim().split('\n')[0]}`)
  }
}

/** Works out the new text of each file that may name the toggle, and writes nothing. */
export async function planRetirement(
  cwd: string,
  sightings: Located[],
  retirement: Retirement,
): Promise<FilePlan[]> {
  const byFile = new Map<string, Located[]>()
  for (const sighting of sightings.filter((it) => mayName(it, retirement.name)))
    if (!byFile.get(sighting.file)?.push(sighting)) byFile.set(sighting.file, [sighting])
  const plans = new Map<string, FilePlan>()
  for (const [file, own] of byFile) {
    const path = realpathSync(resolve(cwd, file))
    if (!plans.has(path)) plans.set(path, await planFile(file, path, own, retirement))
  }
  return [...plans.values()]
}
