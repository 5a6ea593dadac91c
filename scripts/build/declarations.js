// There is one set of declarations, in CommonJS, which both formats can import. An entry's ES module declarations
// only pass them on, so a class is one type and an augmented `ToggleNames` holds in files of either format.
import { readdirSync } from 'node:fs'
import { join, posix, sep } from 'node:path'
import { entriesOf, root, stemOf } from '../workspaces.js'
import { compiled } from './compile.js'
import { replaceSpecifiers } from './specifiers.js'

/**
 * An inlined package may be ESM alone. `node16` finds its types, but objects to CommonJS naming them; `node10` cannot
 * find them, and takes them as `any`. Neither should fail a user's build.
 */
function excuseImports(text, mappings, names) {
  const [lines, mapped] = [text.split('\n'), mappings.split(';')]
  for (let at = lines.length - 1; at >= 0; at--) {
    if (!names.some((name) => lines[at].startsWith('import ') && lines[at].includes(` from '${name}'`)))
      continue
    lines.splice(at, 0, '// @ts-ignore')
    mapped.splice(at, 0, '')
  }
  return { text: lines.join('\n'), mappings: mapped.join(';') }
}

function asCommonJs({ folder, manifest }, source) {
  const file = `${source.replace(/\.tsx?$/, '')}.d.cts`
  const { code, map } = compiled(join(root, folder, 'src', source), '.d.ts')
  const renamed = replaceSpecifiers(file, code, (name) => {
    if (!name.startsWith('.')) return undefined
    if (!posix.join(posix.dirname(source), name).startsWith('..')) return `'${name.replace(/\.js$/, '.cjs')}'`
    throw new Error(`${folder}/src/${source} exports a type that only ${name} names. Write the type out.`)
  })
  const { text, mappings } = excuseImports(renamed, map.mappings, manifest.inlined ?? [])
  const name = posix.basename(file)
  const sources = [posix.relative(posix.dirname(`dist/${file}`), `src/${source}`)]
  return [
    [file, `${text}//# sourceMappingURL=${name}.map\n`],
    [`${file}.map`, JSON.stringify({ ...map, file: name, sources, mappings })],
  ]
}

/** A package's declaration files, as pairs of a path in dist/ and a text. */
export function declarations(pack) {
  const stems = entriesOf(pack).map(({ file }) => stemOf(file))
  if (stems.length === 0) return []
  return readdirSync(join(root, pack.folder, 'src'), { recursive: true })
    .filter((source) => /(?<!\.d)\.tsx?$/.test(source))
    .flatMap((source) => asCommonJs(pack, source.replaceAll(sep, '/')))
    .concat(stems.map((stem) => [`${stem}.d.ts`, `export * from './${posix.basename(stem)}.cjs'\n`]))
}
