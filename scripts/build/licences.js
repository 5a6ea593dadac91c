import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../workspaces.js'

export const LICENCES_FILE = 'THIRD-PARTY-LICENSES.txt'

/** The installed packages that these modules belong to. */
export function packagesOf(moduleIds) {
  const folders = moduleIds
    .filter((id) => id.includes('node_modules', root.length))
    .flatMap((id) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? [])
  return [...new Set(folders)]
    .sort()
    .map((folder) => ({ ...JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')), folder }))
}

/** Their licences and notices, in full. */
export const licencesOf = (inlined) =>
  inlined
    .map(({ name, version, folder }) => {
      const files = readdirSync(folder).filter((file) => /^licen[cs]e|notice/i.test(file))
      if (files.length === 0) throw new Error(`${name} has no licence file, so it cannot be inlined.`)
      const texts = files.sort().map((file) => readFileSync(join(folder, file), 'utf8').trim())
      return [`== ${name} ${version} ==`, ...texts].join('\n\n')
    })
    .join('\n\n\n')
    .concat('\n')
