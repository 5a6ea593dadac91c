import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, sep } from 'node:path'

/** Makes a folder hold just these files, by path. A program that runs from it meanwhile never reads half a file. */
export function writeFolder(folder, files) {
  for (const [name, text] of files) {
    const path = join(folder, name)
    if (existsSync(path) && readFileSync(path, 'utf8') === text) continue
    mkdirSync(dirname(path), { recursive: true })
    const draft = `${path}.${process.pid}`
    writeFileSync(draft, text, { mode: text.startsWith('#!') ? 0o755 : 0o644 })
    renameSync(draft, path)
  }
  const names = [...files.keys()]
  for (const found of readdirSync(folder, { recursive: true })) {
    const name = found.replaceAll(sep, '/')
    if (!files.has(name) && !names.some((kept) => kept.startsWith(`${name}/`)))
      rmSync(join(folder, name), { recursive: true, force: true })
  }
}
