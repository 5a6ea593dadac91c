import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs'
import { dirname, join, relative, resolve, sep } from 'node:path'
import ignore, { type Ignore } from 'ignore'
import picomatch from 'picomatch'
import { CommandError } from '../command-error.js'
import { fileError } from '../project/files.js'

/** Patterns, and the folder that they are relative to. */
interface Rules {
  folder: string
  patterns: Ignore
}

const NEVER = new Set(['node_modules', '.git'])

const slashed = (path: string) => path.split(sep).join('/')

const rulesOf = (folder: string, patterns: string | readonly string[]): Rules => ({
  folder,
  patterns: ignore({ ignorecase: false, allowRelativePaths: true }).add(patterns),
})

function gitignoreIn(folder: string): Rules[] {
  const file = join(folder, '.gitignore')
  return existsSync(file) ? [rulesOf(folder, readFileSync(file, 'utf8'))] : []
}

/** Those of the folders above, up to the repository's top, or to the project's where there is no repository. */
function gitignoresAbove(start: string, root: string): Rules[] {
  const folders = [start]
  for (let folder = start; dirname(folder) !== folder;) folders.push((folder = dirname(folder)))
  const repository = folders.findIndex((folder) => existsSync(join(folder, '.git')))
  const top = repository >= 0 ? repository : folders.indexOf(root)
  const rules = folders
    .slice(1, top + 1)
    .reverse()
    .flatMap(gitignoreIn)
  // A folder that was asked for by name is scanned even if it is ignored.
  return rules.filter((above) => !isIgnored([above], start, true))
}

/** As in git, the innermost rule that matches decides. */
function isIgnored(rules: Rules[], path: string, isFolder: boolean): boolean {
  for (const { folder, patterns } of rules.toReversed()) {
    const inside = slashed(relative(folder, path))
    if (inside === '' || inside.startsWith('../')) continue
    const { ignored, unignored } = patterns.test(inside + (isFolder ? '/' : ''))
    if (ignored || unignored) return ignored
  }
  return false
}

/** Every file at or below those paths that is not ignored, each once and in order. A path may be a glob. */
export function sourceFiles(
  paths: readonly string[],
  from: string,
  root: string,
  exclude: readonly string[],
): string[] {
  const excluded = [rulesOf(root, exclude)]
  const files = new Set<string>()

  function visit(folder: string, above: Rules[], wanted: (path: string) => boolean, seen: Set<string>): void {
    const real = realpathSync(folder)
    if (seen.has(real)) return
    seen.add(real)
    const rules = [...above, ...gitignoreIn(folder)]
    const entries = readdirSync(folder, { withFileTypes: true })
    // Links come last, so that a folder is listed under its own name.
    for (const entry of entries.sort((a, b) => Number(a.isSymbolicLink()) - Number(b.isSymbolicLink()))) {
      const path = join(folder, entry.name)
      const kind = entry.isSymbolicLink() ? existsSync(path) && statSync(path) : entry
      if (!kind || NEVER.has(entry.name)) continue
      const isFolder = kind.isDirectory()
      if (isIgnored(rules, path, isFolder) || isIgnored(excluded, path, isFolder)) continue
      if (isFolder) visit(path, rules, wanted, seen)
      else if (kind.isFile() && wanted(path)) files.add(path)
    }
  }

  for (const given of paths) {
    // A real path comes first: frameworks have folders such as `[id]` and `(shop)`.
    const { base, glob } = existsSync(resolve(from, given))
      ? { base: given, glob: '' }
      : picomatch.scan(given)
    const start = resolve(from, base)
    if (!existsSync(start)) throw new CommandError(`Cannot scan ${given}: there is no ${start}.`)
    const matches = glob ? picomatch([glob, `${glob}/**`], { dot: true }) : undefined
    try {
      if (statSync(start).isFile()) files.add(start)
      else
        visit(
          start,
          gitignoresAbove(start, root),
          (path) => matches?.(slashed(relative(start, path))) ?? true,
          new Set(),
        )
    } catch (error) {
      throw fileError('scan', (error as NodeJS.ErrnoException).path ?? start, error)
    }
  }
  return [...files].sort()
}
