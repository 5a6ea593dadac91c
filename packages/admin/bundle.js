// Builds the dashboard, and embeds it in a module, so that the package reads no file at run time.
import { createHash } from 'node:crypto'
import { renameSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { build } from 'vite'

const root = import.meta.dirname
const { output } = await build({
  root: join(root, 'ui'),
  configFile: false,
  logLevel: 'warn',
  mode: 'production',
  oxc: { jsx: { runtime: 'automatic', importSource: 'preact', development: false } },
  build: {
    write: false,
    modulePreload: false,
    cssCodeSplit: false,
    // Older targets would turn logical properties and light-dark() into rules that ignore `dir` and the theme.
    cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
    rolldownOptions: { input: join(root, 'ui/main.tsx') },
  },
})

const script = `/*! Includes Preact, MIT License, Copyright (c) 2015-present Jason Miller */\n${output[0].code}`
const styles = String(output.find(({ fileName }) => fileName.endsWith('.css')).source)
const version = createHash('sha256').update(script).update(styles).digest('hex').slice(0, 12)
const source = Object.entries({ script, styles, version })
  .map(([name, text]) => `// prettier-ignore\nexport const ${name} = ${JSON.stringify(text)}\n`)
  .join('')

// In `src`, for the build and for the tests, which import the sources. A rename never shows a reader half a file.
const path = join(root, 'src/page/assets.generated.js')
writeFileSync(`${path}.${process.pid}`, source)
renameSync(`${path}.${process.pid}`, path)
