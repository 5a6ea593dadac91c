import { oneOf } from '../arguments.js'
import { CommandError } from '../command-error.js'
import { assertReplaceable, replaceFile } from '../project/files.js'
import type { Session } from '../session.js'
import { plural, print, quote, warn } from '../terminal/output.js'
import { withProgress } from '../terminal/progress.js'
import { toCsv } from '../transfer/csv.js'
import { EXPORT_SIGNATURE, exportText } from '../transfer/export-format.js'

export async function exportFeatures(
  session: Session,
  input: { file?: string; format?: string; json?: boolean; force?: boolean },
): Promise<void> {
  const path = input.file === undefined || input.file === '-' ? undefined : session.path(input.file)
  const asked = input.format ?? (input.json ? 'json' : undefined)
  if (asked === undefined && /\.(ya?ml|env|xlsx?)$/i.test(path ?? '')) {
    throw new CommandError('An export is JSON or CSV. End the name in .json or .csv.')
  }
  const format = oneOf(asked ?? (/\.csv$/i.test(path ?? '') ? 'csv' : 'json'), '--format', ['json', 'csv'])
  if (path && !input.force) await assertReplaceable(path, EXPORT_SIGNATURE, 'an earlier export')

  const toggles = await session.create()
  const features = await withProgress('Reading the store', () => session.featuresOf(toggles).export())
  if (path) session.assertPresent()
  const loses = features.some(
    ({ grants, seed, name, goal }) => grants.length > 0 || seed !== name || goal !== null,
  )
  if (format === 'csv' && loses)
    warn('CSV leaves out grants, rollout seeds and experiments. JSON keeps them.')
  const served = features.filter(({ rules, offVariant, assignment }) => rules ?? offVariant ?? assignment)
  if (format === 'csv' && served[0]) {
    const which = `${quote(served[0].name)}${served.length > 1 ? ` and ${served.length - 1} more` : ''}`
    warn(
      `CSV leaves out ordered rules, the off variant and who has which variant. Imported into another store, ${which} would give other answers. Export JSON for that.`,
    )
  }

  // The mark is how Excel recognises UTF-8.
  const pieces = format === 'csv' ? ['\ufeff', toCsv(features)] : exportText(features)
  if (path) {
    await replaceFile(path, pieces)
    print(`Exported ${plural(features.length, 'feature')} to ${input.file}.`)
  } else if (format === 'csv' && process.stdout.isTTY) {
    for (const line of toCsv(features).trimEnd().split('\r\n')) print(line)
  } else {
    for (const piece of pieces) process.stdout.write(piece)
  }
}
