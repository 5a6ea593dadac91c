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

/** The engine behind `matches` is a third of core, and few applications use it. */
export const LAZY_CHUNK = { name: 're2js', test: /node_modules[\\/]re2js[\\/]/, priority: 1 }

/** Requires that chunk at its first use: still at once, and by a name that bundlers follow. An ES module cannot. */
const requireLazily = {
  name: 'require-lazily',
  generateBundle(_options, output) {
    const lazy = Object.values(output).find(({ name }) => name === LAZY_CHUNK.name)
    if (!lazy) return
    const eager = new RegExp(`^(const \\S+ = )(require\\("[./a-z]*/${lazy.name}\\.cjs"\\));$`, 'm')
    for (const chunk of Object.values(output).filter(({ imports }) => imports?.includes(lazy.fileName))) {
      // On one line, so the source map still holds.
      chunk.code = chunk.code.replace(eager, (_line, start, call) => {
        const getters = lazy.exports.map((name) => `get ${name}() { return ${call}.${name}; }`)
        return `${start}{ ${getters.join(', ')} };`
      })
    }
  },
}

export const commonJsPlugins = [plainExports, keepIgnoredImports, requireLazily]
