import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build } from 'vite'
import { expect, onTestFinished, test } from 'vitest'
import { missing } from '../support/missing.js'
import { isBuilt } from './dashboard.js'

test.runIf(isBuilt || missing('the test of the bundled dashboard', 'Run npm run build'))(
  'the built package serves the dashboard from a bundle that has nothing of Node.js',
  async () => {
    const outDir = mkdtempSync(join(tmpdir(), 'togglery-admin-'))
    onTestFinished(() => rmSync(outDir, { recursive: true }))
    const built = (name) => fileURLToPath(new URL(`../../packages/${name}/dist/index.js`, import.meta.url))
    const [{ output }] = await build({
      configFile: false,
      logLevel: 'silent',
      build: {
        outDir,
        minify: false,
        lib: { entry: { admin: built('admin'), core: built('core') }, formats: ['es'] },
        rolldownOptions: { external: [/^node:/] },
      },
    })
    expect(
      output.flatMap(({ imports, dynamicImports }) => [...imports, ...dynamicImports]).join(),
    ).not.toContain('node:')

    const [{ createAdmin }, { createToggleApi }] = await Promise.all(
      ['admin', 'core'].map((name) => import(pathToFileURL(join(outDir, `${name}.js`)).href)),
    )
    const admin = createAdmin(createToggleApi(), { authorize: () => ({ actor: 'a', access: 'read' }) })
    const get = (path) => admin.fetch(new Request(`http://127.0.0.1/${path}`))
    const page = await (await get('')).text()
    const assets = await Promise.all(
      Array.from(page.matchAll(/(?:src|href)="(.*?)"/g), ([, path]) => get(path)),
    )
    expect(assets.map(({ status, headers }) => [status, headers.get('content-type').split(';')[0]])).toEqual([
      [200, 'image/svg+xml'],
      [200, 'text/css'],
      [200, 'text/javascript'],
    ])
  },
)
