// There is one set of declarations, in CommonJS, which both formats can import. An entry's ES module declarations
// only pass them on, so a class is one type and an augmented `ToggleNames` holds in files of either format.
import { readdirSync } from 'node:fs'
import { join, posix, sep } from 'node:path'
import { entriesOf, root, stemOf } from '../workspaces.js'
import { compiled } from './compile.js'
import { replaceSpecifiers } from './specifiers.js'

function asCommonJs({ folder, manifest }, source) {
  const file = `${source.replace(/\.tsx?$/, '')}.d.cts`
  const { code, map } = compiled(join(root, folder, 'src', source), '.d.ts')
  const text = replaceSpecifiers(file, code, (name, node) => {
    if (name.startsWith('.')) {
      if (!posix.join(posix.dirname(source), name).startsWith('..'))
        return `'${name.replace(/\.js$/, '.cjs')}'`
      throw new Error(`${folder}/src/${source} exports a type that only ${name} names. Write the type out.`)
    }
    // CommonJS may name the types of a package that is ESM alone, if it says so.
    if (node.importKind === 'type' && manifest.inlined?.includes(name))
      return `'${name}' with { 'resolution-mode': 'import' }`
  })
  const name = posix.basename(file)
  const sources = [posix.relative(posix.dirname(`dist/${file}`), `src/${source}`)]
  return [
    [file, `${text}//# sourceMappingURL=${name}.map\n`],
    [`${file}.map`, JSON.stringify({ ...map, file: name, sources })],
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
