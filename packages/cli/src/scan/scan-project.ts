import { readFileSync } from 'node:fs'
import { relative, sep } from 'node:path'
import { messageOf } from '../command-error.js'
import { decodeText } from '../project/decode.js'
import { fileError } from '../project/files.js'
import type { Session } from '../session.js'
import { warn } from '../terminal/output.js'
import { scanFragment } from './fragments.js'
import { scanJavaScript } from './javascript.js'
import { scanPug } from './pug.js'
import { sourceFiles } from './source-files.js'
import { scanBlade, scanEjs, scanHandlebars, scanNunjucks, type Scanner } from './templates.js'
import { Vocabulary, type Sighting } from './vocabulary.js'
import { scanVue } from './vue.js'

export type Located = Sighting & { file: string }

const TEMPLATES: [RegExp, Scanner][] = [
  [/\.vue$/, scanVue],
  [/\.ejs$/, scanEjs],
  [/\.(pug|jade)$/, scanPug],
  [/\.(njk|nunjucks|nunj)$/, scanNunjucks],
  [/\.(hbs|handlebars)$/, scanHandlebars],
  [/\.blade\.php$/, scanBlade],
  // Each of these engines is also run on .html files.
  [
    /\.html?$/,
    (source, vocabulary) =>
      (source.includes('<%') ? scanEjs : /\{\{~?[#!/]/.test(source) ? scanHandlebars : scanNunjucks)(
        source,
        vocabulary,
      ),
  ],
]

export const scriptExtension = (path: string): string | undefined => /\.([cm]?[jt]s|[jt]sx)$/.exec(path)?.[1]

export function scannerFor(path: string): Scanner | undefined {
  if (/\.d\.[cm]?ts$|\.min\.js$/.test(path)) return undefined
  const extension = scriptExtension(path)
  if (extension) return (source, vocabulary) => scanJavaScript(source, extension, vocabulary)
  return TEMPLATES.find(([pattern]) => pattern.test(path))?.[1]
}

async function readSource(path: string): Promise<string> {
  try {
    const bytes = readFileSync(path)
    return (await decodeText(bytes).catch(() => ({ text: bytes.toString() }))).text
  } catch (error) {
    throw fileError('read', path, error)
  }
}

/** Where the project's code and templates name toggles: under `paths`, else under those of the configuration. */
export async function scanProject(
  session: Session,
  paths: string[],
  functions: readonly string[] = [],
  /** Hears of every file that is read. */
  read?: (file: string, source: string) => void,
): Promise<{ files: number; sightings: Located[]; vocabulary: Vocabulary }> {
  const { root, cwd } = session
  const { scan: settings = {} } = await session.config(true)
  const vocabulary = new Vocabulary([...(settings.functions ?? []), ...functions])
  const [wanted, from] = paths.length > 0 ? [paths, cwd] : [settings.paths ?? ['.'], root]
  const sightings: Located[] = []
  let files = 0
  for (const path of sourceFiles(wanted, from, root, settings.exclude ?? [])) {
    const scanner = scannerFor(path)
    if (!scanner) continue
    files++
    const source = await readSource(path)
    const file = relative(cwd, path).split(sep).join('/')
    read?.(file, source)
    if (!vocabulary.hint.test(source)) continue
    let found: Sighting[]
    try {
      found = scanner(source, vocabulary)
    } catch (error) {
      warn(`${file} cannot be parsed, and is searched as text: ${messageOf(error).trim().split('\n').at(-1)}`)
      found = scanFragment(source, 1, vocabulary)
    }
    for (const sighting of found.sort((a, b) => a.line - b.line)) sightings.push({ ...sighting, file })
  }
  return { files, sightings, vocabulary }
}
