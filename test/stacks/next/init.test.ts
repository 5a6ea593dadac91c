import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, expect, onTestFinished, test } from 'vitest'
import { findSql } from '../../support/sql-servers.ts'
import { freePort } from '../../support/tcp-proxy.ts'
import { openStore, run } from '../pages.ts'

const here = import.meta.dirname
const NEXT = join(here, 'node_modules/next/dist/bin/next')
// Where knex and libsql are installed.
const ROOT = join(here, '../../..')
const TOGGLERY = join(ROOT, 'packages/cli/dist/bin.js')
const variables = { NEXT_TELEMETRY_DISABLED: '1', NODE_ENV: 'production' }

const postgres = await findSql('postgres')
afterAll(() => postgres?.stop())

test.runIf(postgres)(
  'the lines that togglery init prints for SQLite and for PostgreSQL build, and answer for the user',
  async () => {
    const project = mkdtempSync(join(here, '.project-'))
    onTestFinished(() => rmSync(project, { recursive: true }))
    const node = (...args) => run(project, process.execPath, args, variables)
    function write(file, text) {
      mkdirSync(dirname(join(project, file)), { recursive: true })
      writeFileSync(join(project, file), text)
    }
    write('package.json', JSON.stringify({ dependencies: { next: '16' } }))
    // Its own, or the project's would lead to the packages' sources.
    const compilerOptions = {
      strict: true,
      skipLibCheck: true,
      module: 'esnext',
      moduleResolution: 'bundler',
    }
    write('tsconfig.json', JSON.stringify({ compilerOptions }))

    const { url } = await openStore(postgres.url)
    for (const [name, store] of Object.entries({ postgres: url, sqlite: 'sqlite' })) {
      const { stdout } = await node(TOGGLERY, 'init', '--force', '--store', store)
      await node(
        TOGGLERY,
        'enable',
        'new_checkout',
        '--for',
        'user:7',
        ...(store === url ? ['--store', url] : []),
      )
      const [, lines] = /Add to your application:\n((?:(?: {2}.*)?\n)+)/.exec(stdout)
      const [, check] = /In a page, action or route: (.*)/.exec(lines)
      const [, setting] = /add to next.config: (.*)/.exec(lines) ?? []
      if (setting)
        write(
          'next.config.mjs',
          `export default { ${setting}, turbopack: { root: ${JSON.stringify(ROOT)} } }`,
        )
      // One build serves both, and a second API needs a name.
      write(`lib/${name}.ts`, lines.replace('{ context:', `{ name: '${name}', context:`))
      write(
        `app/${name}/route.ts`,
        `import { toggles } from '../../lib/${name}'\nexport const GET = async () => Response.json(${check})`,
      )
    }
    await node(NEXT, 'build')

    const port = await freePort()
    const env = { ...process.env, ...variables, TOGGLERY_STORE: url }
    const server = spawn(process.execPath, [NEXT, 'start', '-H', '127.0.0.1', '-p', port], {
      cwd: project,
      env,
    })
    const closed = once(server, 'close')
    onTestFinished(async () => void (server.kill('SIGKILL'), await closed))
    const ask = async (path, user) =>
      (await fetch(`http://127.0.0.1:${port}/${path}`, { headers: { cookie: `user=${user}` } })).json()
    for (const name of ['postgres', 'sqlite']) {
      await expect.poll(() => ask(name, 7)).toBe(true)
      expect(await ask(name, 8)).toBe(false)
    }
  },
  600_000,
)
