import { accessSync, constants, realpathSync } from 'node:fs'
import { dirname, isAbsolute, relative, sep } from 'node:path'
import { oneOf, suggestion, validName } from '../arguments.js'
import { CommandError, messageOf } from '../command-error.js'
import { fileError, replaceFile } from '../project/files.js'
import { commandLine } from '../terminal/command-line.js'
import { withMentions } from '../retire/mentions.js'
import { patchBytes, patchLines, showPatch } from '../retire/patch.js'
import { planRetirement, type FilePlan } from '../retire/plan.js'
import { warningsAbout } from '../retire/warnings.js'
import { scanProject } from '../scan/scan-project.js'
import { storesOf, type Session } from '../session.js'
import { note, paint, plural, printJson, quote, warn } from '../terminal/output.js'
import { hidePasswords } from '../terminal/passwords.js'

interface Input {
  name: string
  paths: string[]
  keep?: string
  write?: boolean
  function?: string[]
  json?: boolean
}

type Changed = FilePlan & Required<Pick<FilePlan, 'change'>>

/** The source can be rewritten without the store, so one that is away is a warning. */
async function askStore(session: Session, name: string, keep: boolean) {
  const unasked = (why: string) => ({
    warnings: [`--keep was not compared with the store: ${why}`],
    names: [],
    isStored: false,
  })
  try {
    const toggles = await session.open({ analytics: true })
    const names = toggles.getNames()
    if (session.absent && !names.includes(name))
      return unasked('there is none here. Set TOGGLERY_STORE or add --store.')
    const isStored = storesOf(toggles).some((features) => features.loaded(name))
    return { warnings: await warningsAbout(toggles, name, keep), names, isStored }
  } catch (error) {
    return unasked(hidePasswords(messageOf(error)))
  }
}

/** The nearest folder, from this one up, that holds every file: a patch cannot name one above it. */
function folderOf(folder: string, files: Changed[]): string {
  const isOutside = ({ path }: Changed) =>
    relative(folder, path).split(sep)[0] === '..' || isAbsolute(relative(folder, path))
  return files.some(isOutside) && dirname(folder) !== folder ? folderOf(dirname(folder), files) : folder
}

async function writeAll(files: Changed[]): Promise<void> {
  // First, so that a file which is read-only does not leave the toggle half removed.
  for (const { file, path } of files) {
    try {
      for (const it of [path, dirname(path)]) accessSync(it, constants.W_OK)
    } catch (error) {
      throw new CommandError(fileError('write', file, error).message, 'No file was changed.')
    }
  }
  for (const [index, { path, change }] of files.entries()) {
    await replaceFile(path, change.encode(change.after)).catch((error: unknown) => {
      throw new CommandError(
        messageOf(error),
        `${plural(index, 'file')} had been changed. Run the command again for the rest.`,
      )
    })
  }
}

/** Each line has the number that it has on disk when the command ends. */
function placesOf(
  plans: Pick<FilePlan, 'file' | 'left' | 'remarks'>[],
  kind: 'left' | 'remarks',
  isWritten: boolean,
) {
  const places = plans.flatMap(({ file, [kind]: findings }) =>
    findings
      .toSorted((a, b) => a.before - b.before)
      .map(({ before, after, text }) => ({ file, line: isWritten ? after : before, reason: text })),
  )
  return [...new Map(places.map((place) => [JSON.stringify(place), place])).values()]
}

function notePlaces(title: string, places: ReturnType<typeof placesOf>): void {
  if (places.length === 0) return
  note()
  note(paint('yellow', `${title} (${places.length})`))
  for (const { file, line, reason } of places) note(`  ${file}:${line}  ${reason}`)
}

export async function retire(session: Session, input: Input): Promise<void> {
  const name = validName(input.name)
  if (input.keep === undefined)
    throw new CommandError(
      'Say which behaviour stays: --keep on for a feature that has shipped, or --keep off.',
    )
  const keep = oneOf(input.keep, '--keep', ['on', 'off']) === 'on'
  const { write = false, function: functions = [] } = input

  const naming = new Map<string, { file: string; source: string }>()
  const { files, sightings, vocabulary } = await scanProject(
    session,
    input.paths,
    functions,
    (file, source) => {
      const path = source.includes(name) && realpathSync(session.path(file))
      if (path && !naming.has(path)) naming.set(path, { file, source })
    },
  )
  if (files === 0)
    throw new CommandError(
      'There is no source file or template to change. See the paths, .gitignore and scan.exclude.',
    )
  const { warnings, names, isStored } = await askStore(session, name, keep)
  const plans = await planRetirement(session.cwd, sightings, { name, keep, vocabulary, functions })
  const changed = plans.filter((plan): plan is Changed => plan.change !== undefined)
  const [left, review] = [
    placesOf(withMentions(plans, naming, name), 'left', write),
    placesOf(plans, 'remarks', write),
  ]
  const here = realpathSync(session.cwd)
  const folder = folderOf(here, changed)
  const patches = changed.map(({ path, change }) => ({
    name: relative(folder, path).split(sep).join('/'),
    ...change,
  }))

  if (write) await writeAll(changed)
  if (input.json) {
    const diff = patches
      .flatMap(patchLines)
      .map((line) => `${line}\n`)
      .join('')
    return printJson({
      changed: changed.map(({ file }) => file),
      written: write,
      diff,
      left,
      review,
      warnings,
    })
  }
  for (const patch of patches) {
    if (process.stdout.isTTY) showPatch(patch)
    else process.stdout.write(patchBytes(patch.name, patch.encode(patch.before), patch.encode(patch.after)))
  }
  notePlaces('Changed, and worth a look', review)
  notePlaces('Left for you', left)
  if (changed.length + left.length > 0) note()
  for (const warning of warnings) warn(warning)

  const count = plural(changed.length, 'file')
  if (changed.length > 0)
    note(write ? `Changed ${count}.` : `${count} would change. Add --write to apply this.`)
  else if (left.length > 0 && naming.size > 0) note('No file can be changed for you.')
  else {
    const used = sightings.filter(({ kind }) => kind === 'use').map((it) => it.name)
    note(
      `${quote(name)} is not named in ${plural(files, 'file')}.`,
      names.includes(name) ? '' : suggestion(name, [...used, ...names]),
    )
  }
  if (folder !== here && !write) note(`The names in the diff start from ${folder}.`)
  if (isStored) {
    const when =
      left.length > 0 ? 'Once the rest is gone too, and deployed' : 'Once the code without it is deployed'
    note(`The feature stays in the store. ${when}, run: ${commandLine(session, 'remove', [name])}`)
  }
}
