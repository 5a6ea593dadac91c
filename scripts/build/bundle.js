// Bundles a package as ESM and as CommonJS. Its entries share their chunks, so each format has one copy of the code.
// Other packages stay outside, but for those that the manifest lists as `inlined`.
import { isAbsolute, join, relative, sep } from 'node:path'
import { build } from 'rolldown'
import { entriesOf, root, sourceOf, stemOf } from '../workspaces.js'
import { commonJsPlugins, LAZY_CHUNK } from './common-js.js'
import { compiled } from './compile.js'
import { LICENCES_FILE, licencesOf, packagesOf } from './licences.js'

const INVERSIFY = join(import.meta.dirname, 'inversify.js')
const USE_CLIENT = /^(['"]use strict['"];\s*)?['"]use client['"]/

const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0]

/** Reads the compiler's output in place of each source, and notes which of them start with 'use client'. */
const fromCompiler = (clientModules) => ({
  name: 'from-compiler',
  resolveId: {
    filter: { id: /^inversify$/ },
    handler: (_name, importer) => (importer === INVERSIFY ? null : INVERSIFY),
  },
  load: {
    filter: { id: /\.tsx?$/ },
    handler(id) {
      const { code, map } = compiled(id, '.js')
      if (USE_CLIENT.test(code)) clientModules.add(id)
      return { code, map: { ...map, sources: [id] }, moduleType: 'js' }
    },
  },
})

/** Puts all that the main entry imports in one chunk: it loads faster, and a check never crosses from file to file. */
function mainChunk(main, format) {
  let ids
  const name = (id, graph) => {
    if (!ids) {
      ids = new Set([main])
      for (const each of ids) graph.getModuleInfo(each)?.importedIds.forEach((next) => ids.add(next))
    }
    return ids.has(id) ? 'main' : null
  }
  return { groups: [...(format === 'cjs' ? [LAZY_CHUNK] : []), { name, debugName: 'main' }] }
}

function checkChunk(chunk, clientModules) {
  const lost = chunk.moduleIds.find((id) => clientModules.has(id) && !USE_CLIENT.test(chunk.code))
  if (lost)
    throw new Error(
      `${lost} would lose its 'use client'. Make it an entry, and import it by the package's name.`,
    )
}

function banner({ moduleIds }) {
  const names = packagesOf(moduleIds).map(({ name, license }) => `${name} (${license})`)
  return names.length > 0 ? `/*! Includes ${names.join(', ')}. See ${LICENCES_FILE}. */` : ''
}

/** The source of each file that the manifest names, by its stem. */
function inputOf(pack) {
  const { togglery, bin = {} } = pack.manifest
  const files = [entriesOf(pack).map(({ file }) => file), togglery?.plugin ?? [], Object.values(bin)].flat()
  return Object.fromEntries(files.map((file) => [stemOf(file), join(root, sourceOf(pack.folder, file))]))
}

async function bundleAs(format, pack) {
  const { folder, manifest } = pack
  const extension = format === 'es' ? 'js' : 'cjs'
  const input = inputOf(pack)
  const main = entriesOf(pack).find(({ subpath }) => subpath === '.')
  const clientModules = new Set()
  const { output } = await build({
    input,
    cwd: join(root, folder),
    // For Node.js, `import.meta.url` becomes the file's own; the ES modules also run where there is no Node.js.
    platform: format === 'es' ? 'neutral' : 'node',
    tsconfig: false,
    resolve: { mainFields: ['module', 'main'] },
    external: (name, importer) =>
      !name.startsWith('.') &&
      !isAbsolute(name) &&
      // The bundler's own helpers.
      !name.startsWith('@oxc-project/runtime') &&
      !importer?.includes('node_modules' + sep, root.length) &&
      !manifest.inlined?.includes(packageOf(name)),
    plugins: [fromCompiler(clientModules), format === 'cjs' && commonJsPlugins],
    checks: { pluginTimings: false },
    onLog(level, log, handle) {
      if (log.code !== 'MODULE_LEVEL_DIRECTIVE') handle(level === 'warn' ? 'error' : level, log)
    },
    write: false,
    output: {
      format,
      dir: join(root, folder, 'dist'),
      entryFileNames: `[name].${extension}`,
      chunkFileNames({ facadeModuleId }) {
        const source = facadeModuleId && relative(join(root, folder, 'src'), facadeModuleId)
        const isOwn = source && !source.startsWith('..')
        return `${isOwn ? source.replace(/\.\w+$/, '').replaceAll(sep, '/') : 'chunks/[name]'}.${extension}`
      },
      codeSplitting:
        main && Object.keys(input).length > 1 ? mainChunk(input[stemOf(main.file)], format) : true,
      banner,
      comments: { jsdoc: false },
      strict: format === 'cjs',
      exports: 'named',
      esModule: true,
      dynamicImportInCjs: false,
      externalLiveBindings: false,
      minifyInternalExports: false,
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
  })
  for (const chunk of output) if (chunk.type === 'chunk') checkChunk(chunk, clientModules)
  return output
}

/** A package's code, as pairs of a path in dist/ and a text. */
export async function bundle(pack) {
  const entries = entriesOf(pack)
  // A command is never required.
  const formats = entries.length > 0 ? ['es', 'cjs'] : ['es']
  const output = (await Promise.all(formats.map((format) => bundleAs(format, pack)))).flat()
  for (const { specifier, file } of entries) {
    if (output.find(({ fileName }) => fileName === `${stemOf(file)}.js`).exports.includes('default'))
      throw new Error(`${specifier} has a default export, which means another thing in each format. Name it.`)
  }
  const inlined = packagesOf(output.flatMap(({ moduleIds = [] }) => moduleIds))
  return output
    .map(({ fileName, code, source }) => [fileName, code ?? source])
    .concat(inlined.length > 0 ? [[LICENCES_FILE, licencesOf(inlined)]] : [])
}
