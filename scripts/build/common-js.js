// What the bundler's CommonJS output needs beyond its options.
const GETTER =
  /^Object\.defineProperty\(exports, "(\S+)", {\s+enumerable: true,\s+get: function\(\) {\s+return ([\w$]+);\s+}\s+}\);/gm
const IGNORED_IMPORT = /\bimport\((?=[^)]*webpackIgnore)( *\/\*.*?\*\/)*/g

/** A CommonJS chunk gives its exports to the others through getters, which only a variable that changes needs. */
const plainExports = {
  name: 'plain-exports',
  generateBundle(_options, output) {
    for (const chunk of Object.values(output).filter(({ fileName }) => fileName.endsWith('.cjs'))) {
      // They are the last lines, so the source map still holds.
      chunk.code = chunk.code.replace(GETTER, (getter, name, local) =>
        new RegExp(`^let [^;]*\\b${local.replaceAll('$', '\\$')}\\b`, 'm').test(chunk.code)
          ? getter
          : `exports.${name} = ${local};`,
      )
    }
  },
}

/** In CommonJS each `import()` becomes a `require`, for Jest. One that is marked for bundlers to leave must stay. */
const keepIgnoredImports = {
  name: 'keep-ignored-imports',
  transform: {
    filter: { code: 'webpackIgnore' },
    handler: (code) => ({
      code: code.replace(IGNORED_IMPORT, (call) => 'IMPORT('.padEnd(call.length)),
      map: null,
    }),
  },
  generateBundle(_options, output) {
    const call = 'import(/* @vite-ignore */ /* webpackIgnore: true */ /* turbopackIgnore: true */ '
    for (const chunk of Object.values(output))
      if (chunk.code) chunk.code = chunk.code.replace(/\bIMPORT\(/g, call)
  },
}

export const commonJsPlugins = [plainExports, keepIgnoredImports]
