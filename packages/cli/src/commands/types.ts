import { existsSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join, relative, resolve } from 'node:path'
import type { JsonValue, VariantDefinition } from '@togglery/core'
import { assertReplaceable, replaceFile } from '../project/files.js'
import { dependsOn, importNames } from '../project/manifest.js'
import { definedNames } from '../scan/findings.js'
import { scanProject } from '../scan/scan-project.js'
import { storesOf, type Session } from '../session.js'
import { plural, print, toJson } from '../terminal/output.js'

const HEADER = '// Written by "togglery types". Run it again rather than editing this file.'

const literal = (text: string) => toJson(text)

/** Wide types, such as `string`: a value can be edited in the store without a new build. */
function typeOf(value: JsonValue | undefined): string {
  if (value === null) return 'null'
  if (Array.isArray(value)) return `Array<${[...new Set(value.map(typeOf))].join(' | ') || 'unknown'}>`
  if (typeof value !== 'object') return typeof value
  return `{ ${Object.entries(value)
    .map(([key, item]) => `${literal(key)}: ${typeOf(item)}`)
    .join('; ')} }`
}

const variantsType = (variants: readonly VariantDefinition[] = []) =>
  variants.map(({ name, value }) => `{ name: ${literal(name)}; value: ${typeOf(value)} }`).join(' | ') ||
  'true'

function declaration(root: string, types: [name: string, type: string][]): string {
  const from = importNames(root)
  // The browser helpers have a `ToggleNames` of their own, because they do not depend on core.
  const hasClient = dependsOn(root, '@togglery/client') || !from('client').startsWith('@')
  const modules = [from('core'), ...(hasClient ? [from('client')] : [])]
  const members = types.map(([name, type]) => `  ${literal(name)}: ${type}\n`).join('')
  return [
    `${HEADER}\n/* eslint-disable */\n${modules.map((name) => `import '${name}'\n`).join('')}`,
    `// prettier-ignore\ninterface Names {\n${members}}\n`,
    ...modules.map((name) => `declare module '${name}' {\n  interface ToggleNames extends Names {}\n}\n`),
  ].join('\n')
}

export async function types(session: Session, input: { file?: string; check?: boolean; force?: boolean }) {
  const { root } = session
  const toggles = await session.open()
  const { sightings } = await scanProject(session, [])
  const stores = storesOf(toggles)
  const names = [...definedNames(toggles, sightings)].sort()
  const typed = names.map((name): [string, string] => {
    const stored = stores.map((features) => features.loaded(name)).find(Boolean)
    return [name, variantsType(stored?.problem ? [] : stored?.feature.variants)]
  })
  const text = declaration(root, typed)
  if (input.file === '-') return void process.stdout.write(text)

  const usual = join(existsSync(join(root, 'src')) ? 'src' : '', 'togglery-names.d.ts')
  const path =
    input.file === undefined
      ? resolve(root, (await session.config(true)).typesFile ?? usual)
      : session.path(input.file)
  const shown = relative(session.cwd, path)
  if (input.check) {
    // Git on Windows may have changed the line ends.
    const current = (await readFile(path, 'utf8').catch(() => '')).replaceAll('\r\n', '\n') === text
    print(current ? `${shown} is up to date.` : `${shown} is out of date. Run "togglery types".`)
    return current ? 0 : 1
  }
  if (!input.force)
    await assertReplaceable(path, /^\/\/ Written by "togglery types"/, 'a file that this command wrote')
  await replaceFile(path, text)
  return print(`Wrote ${plural(names.length, 'name')} to ${shown}.`)
}
