import { spawnSync } from 'node:child_process'
import { chmodSync, renameSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { defaultMessages } from '@togglery/admin'
import { describe, expect, it } from 'vitest'
import { missing } from '../../../test/support/missing.js'
import { configTemplate } from '../src/project/config-template.js'
import { parseStoreUrl } from '../src/stores/store-url.js'
import { hidePasswords } from '../src/terminal/passwords.js'
import { Project, REPOSITORY } from './support/project.js'

describe('init', () => {
  it('writes a file that the application loads and that reads the variables, and never overwrites it unasked', async () => {
    const project = new Project({
      'package.json': { type: 'module', dependencies: { koa: '3', typescript: '6', knex: '3' } },
    })
    const said = await project.ok('init')
    expect(said).toContain('  @togglery/core @togglery/store-knex @togglery/adapter-koa\n')
    expect(said).toContain('npm install libsql\n')
    expect(said).toContain('ctx.toggles.isActive')
    await project.ok('enable', 'x')
    expect(await project.fails('init')).toContain('togglery.config.ts exists')

    project.install('@togglery/core', '@togglery/store-knex').write({
      'app.js': `import { loadToggleConfig } from '@togglery/core/adapter/node'
        import { loadToggleApi } from '@togglery/core/node'
        const toggles = await loadToggleApi()
        const { options } = await loadToggleConfig()
        console.log(JSON.stringify([toggles.isActive('x'), options.cache, options.repository.describe()]))
        await toggles.close()`,
    })
    const app = async () => JSON.parse((await project.spawn(process.execPath, ['app.js']).done).stdout)
    expect(await app()).toEqual([true, { enabled: true, ttl: 300 }, expect.stringContaining('togglery.db')])
    project.env = {
      TOGGLERY_CACHE_ENABLED: 'false',
      TOGGLERY_CACHE_TTL: '7',
      TOGGLERY_TABLE: 'flags',
      TOGGLERY_STORE: 'sqlite:other.db',
    }
    expect(await app()).toEqual([
      false,
      { enabled: false, ttl: 7 },
      expect.stringMatching(/other\.db, table "flags"/),
    ])
  })

  it('asks for no install that the umbrella package has made already', async () => {
    const project = new Project({ 'package.json': { dependencies: { togglery: '1', express: '5' } } })
    expect(await project.ok('init')).not.toMatch(/install/i)
    expect(await project.ok('init', '--force', '--store', 'postgres')).toContain('npm install knex pg\n')
  })

  it('keeps a password out of the file, and uses the names of the umbrella package where that is installed', async () => {
    const project = new Project({ 'package.json': { dependencies: { togglery: '1' } } })
    const said = await project.ok(
      'init',
      '--store',
      'postgres://u:hunter2@localhost/shop',
      '--framework',
      'express',
    )
    const written = project.read('togglery.config.mjs')
    expect(said + written).not.toMatch(/hunter2|@togglery/)
    expect(written).toMatch(
      /'togglery'[^]*'togglery\/node'[^]*'togglery\/store-knex'[^]*'postgres:\/\/u@localhost\/shop'/,
    )
    expect(said).toContain(`from 'togglery/adapter-express'`)
  })
})

describe('types', () => {
  it('makes a misspelt name or variant fail to compile, beside each generated configuration, which compiles', async () => {
    const project = new Project({
      'package.json': { type: 'module', dependencies: { '@togglery/client': '1' } },
      'tsconfig.json': {
        compilerOptions: {
          strict: true,
          module: 'nodenext',
          noEmit: true,
          skipLibCheck: true,
          types: ['node'],
        },
      },
      'src/app.ts': `import { createToggleApi } from '@togglery/core'
        import { featureToggle } from '@togglery/client'
        const toggles = createToggleApi().setConditional('in_code', () => true)
        toggles.isActive('in_code') && toggles.isActive('say "hi"') && featureToggle('button')
        export const size: number | undefined = toggles.variant('button')?.value.size
        toggles.isActive('buton')
        featureToggle('buton')
        toggles.variant('button')?.name === 'red'`,
    }).install(
      '@togglery/core',
      '@togglery/client',
      '@togglery/store-knex',
      '@togglery/store-redis',
      'knex',
      'ioredis',
      '@types/node',
    )
    for (const url of ['sqlite:a.db', 'postgres://h/d', 'mysql://h/d', 'redis://h?prefix=p']) {
      const store = parseStoreUrl(url, 'url')
      project.write({ [`${store.kind}.ts`]: configTemplate(project.root, store) })
    }
    const { features } = await project.app()
    const variants = ['blue', 'green'].map((name) => ({ name, weight: 1, value: { size: 2 } }))
    await features.import([{ name: 'button', variants }, { name: 'say "hi"' }])
    expect(await project.ok('types')).toContain('3 names to src/togglery-names.d.ts')
    const { stdout } = await project.spawn(process.execPath, [
      join(REPOSITORY, 'node_modules/typescript/bin/tsc'),
    ]).done
    expect(stdout.match(/^\S+\(\d+/gm)).toEqual([6, 7, 8].map((line) => `src/app.ts(${line}`))

    await project.ok('types', '--check')
    await features.add('later')
    expect((await project.run('types', '--check')).code).toBe(1)
    expect(await project.fails('types', 'src/app.ts')).toContain('--force')
  })
})

it.each(['postgres://db/app?sslpassword', 'mysql://db/app?password2', 'redis://db?sentinelPassword'])(
  'the secret in %s reaches neither the configuration file nor a message',
  (start) => {
    const url = `${start}=hunter2&kept=1`
    for (const text of [
      configTemplate(new Project().root, parseStoreUrl(url, 'The store')),
      hidePasswords(url),
    ]) {
      expect(text).toContain('kept=1')
      expect(text).not.toContain('hunter2')
    }
  },
)

describe('publish', () => {
  it('copies each tag, a migration only once, and overwrites only with --force', async () => {
    const project = new Project({ 'package.json': { dependencies: { togglery: '1' } } })
    await project.ok('publish', '--tag', 'config,lang', '--tag', 'migrations')
    expect(project.read('togglery.config.mjs')).toContain('defineConfig')
    expect(JSON.parse(project.read('lang/togglery/en.json'))).toEqual(defaultMessages)
    const [migration] = project.files('migrations')
    expect(migration).toMatch(/^20\d{12}_create_togglery_tables\.cjs$/)

    const earlier = 'migrations/20200101000000_create_togglery_tables.cjs'
    renameSync(project.path(`migrations/${migration}`), project.path(earlier))
    project.write({ [earlier]: 'edited', 'togglery.config.mjs': 'export default {}' })
    expect(await project.ok('publish', '--tag', 'migrations')).toContain('Kept')
    expect(project.read(earlier)).toBe('edited')
    await project.ok('publish', '--tag', 'migrations', '--force')
    expect(project.read(earlier)).toContain(`import('togglery/store-knex')`)
    expect(project.files('migrations')).toHaveLength(1)
    expect(await project.fails('publish', '--tag', 'migration')).toContain('Did you mean "migrations"?')
  })

  it("the migration makes the table that the store's URL names, when published or when run", async () => {
    const project = new Project().install('@togglery/store-knex').write({
      'migrate.mjs': `import { libsqlClient } from '@togglery/store-knex/libsql'
        const knex = libsqlClient(':memory:')
        await knex.migrate.latest()
        console.log(await knex('sqlite_master').where('name', 'like', '%meta').pluck('name'))
        await knex.destroy()`,
    })
    const made = async () => (await project.spawn(process.execPath, ['migrate.mjs']).done).stdout
    await project.ok('publish', '--tag', 'migrations', '--store', 'sqlite:app.db?table=published')
    expect(await made()).toBe("[ 'published_meta' ]\n")
    project.env = { TOGGLERY_STORE: 'sqlite:app.db?table=in_url', TOGGLERY_TABLE: 'other' }
    expect(await made()).toBe("[ 'in_url_meta' ]\n")
  })

  it('a file that is replaced keeps its permissions', async () => {
    const project = new Project({ 'lang/togglery/en.json': {} })
    const file = project.path('lang/togglery/en.json')
    chmodSync(file, 0o666)
    await project.ok('publish', '--tag', 'lang', '--force')
    expect(statSync(file).mode & 0o777).toBe(0o666)
  })
})

describe("a third party's plugin", () => {
  const withPlugin = (togglery = {}) =>
    new Project({
      'package.json': { dependencies: { acme: '1' }, togglery },
      'node_modules/acme/package.json': { type: 'module', togglery: { plugin: './plugin.js' } },
      'node_modules/acme/plugin.js': `export default {
        name: 'acme',
        register() {},
        boot: (toggles) => void toggles.setConditional('from_acme', () => true),
        about: () => ({ Endpoint: 'https://u:hunter2@acme.test', apiKey: 'hunter2', Region: 'eu' }),
        publishes: [{ tag: 'views', path: 'views/acme.txt', contents: () => 'hello' }],
        commands: [{
          name: 'acme:release', description: 'Releases a feature', arguments: '<name>',
          options: [{ flags: '--code <n>', description: 'the exit code' }],
          async run({ toggles, args, options, print }) {
            await toggles.features.enable(args[0])
            print(args[0] + ' ' + toggles.isActive('from_acme'))
            return Number(options.code)
          },
        }],
      }`,
    })

  it('is discovered, with its command, its files and its section', async () => {
    const project = withPlugin()
    expect(await project.run('acme:release', 'x', '--code', '3')).toMatchObject({
      code: 3,
      stdout: 'x true\n',
    })
    expect((await project.app()).isActive('x')).toBe(true)
    expect(await project.ok('help', 'acme:release')).toContain('the exit code')
    await project.ok('publish', '--plugin', 'acme')
    expect(project.read('views/acme.txt')).toBe('hello')
    const about = await project.ok('about')
    expect(about).toMatch(/Plugin: acme[^]*Region +eu[^]*acme:release/)
    expect(about).not.toContain('hunter2')
  })

  it('can be opted out of', async () => {
    expect(await withPlugin({ dontDiscover: ['acme'] }).fails('acme:release', 'x')).toContain(
      'unknown command',
    )
  })
})

// util-linux's `script` gives a command a terminal.
const hasScript =
  /util-linux/.test(String(spawnSync('script', ['--version']).stdout)) ||
  missing('the tests on a terminal', "Install util-linux's script (apt-get install bsdutils)")

describe.runIf(hasScript)('on a terminal', () => {
  const onTerminal = (project, args) => {
    project.env = { TERM: 'xterm', ...project.env }
    return project.spawn('script', [
      '-qec',
      `stty cols 60 rows 24; "${process.execPath}" "${project.bin}" ${args}`,
      '/dev/null',
    ])
  }

  it('tables are coloured unless NO_COLOR is set, and fit the width', async () => {
    const project = new Project()
    await (
      await project.app()
    ).features.import([{ name: '日本語', enabled: true, description: 'long '.repeat(30) }])
    expect((await onTerminal(project, 'list').done).stdout).toContain('\x1b[32mon\x1b[0m')
    project.env = { NO_COLOR: '1' }
    expect((await onTerminal(project, 'list').done).stdout).toBe(
      `NAME    STATE  DESCRIPTION\r\n日本語  on     ${'long '.repeat(9).slice(0, 44)}…\r\n`,
    )
  })

  it('a rollback asks first, and Enter alone deletes nothing', async () => {
    const project = new Project()
    const { features } = await project.app()
    await features.add('x')
    const { child, output, done } = onTerminal(project, 'migrate --rollback')
    await expect.poll(() => output.stdout).toContain('deletes all features')
    child.stdin.write('\r')
    expect((await done).code).toBe(2)
    expect(await features.all()).toHaveLength(1)
  })

  it('init asks for the framework and the store, and offers to migrate', async () => {
    const project = new Project()
    const { child, output, done } = onTerminal(project, 'init')
    for (const [question, keys] of [
      ['framework', '\x1b[A\r'],
      ['stored', '\r'],
      ['tables now', '\r'],
    ]) {
      await expect.poll(() => output.stdout).toContain(question)
      child.stdin.write(keys)
    }
    expect(await done).toMatchObject({ code: 0, stdout: expect.stringContaining('adapter-koa') })
    expect(project.files()).toEqual(['togglery.config.mjs', 'togglery.db'])
  })
})

it('a script on the SQLite configuration of init ends by itself, even without close()', async () => {
  const script = `import { loadToggleApi } from '@togglery/core/node'\nconsole.log((await loadToggleApi()).isActive('a'))`
  const project = new Project({ 'package.json': {}, 'script.mjs': script }).install(
    '@togglery/core',
    '@togglery/store-knex',
  )
  await project.ok('init', '--yes')
  await project.ok('enable', 'a')
  expect(await project.spawn(process.execPath, ['script.mjs']).done).toMatchObject({
    code: 0,
    stdout: 'true\n',
  })
})
