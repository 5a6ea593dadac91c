import { execFileSync, spawnSync } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { cpSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { missing } from '../../../test/support/missing.js'
import { canStartRedis, findRedis, RedisServer } from '../../../test/support/redis-servers.js'
import { findSql } from '../../../test/support/sql-servers.js'
import { freePort, TcpProxy } from '../../../test/support/tcp-proxy.js'
import { FIXTURES, Project, REPOSITORY, sqliteConfig } from './support/project.js'

const found = { postgres: await findSql('postgres'), mysql: await findSql('mysql'), redis: await findRedis() }
const servers = Object.entries(found).flatMap(([kind, server]) =>
  server ? [{ kind, ...server, stop: () => server.stop() }] : [],
)
afterAll(() => Promise.all(servers.map((server) => server.stop())))

const EXPORT = join(FIXTURES, 'export-v1.json')

describe.each(servers)('on $kind', ({ kind, url }) => {
  it('init, migrate, import, export and rollback work, through the generated file and through --store', async () => {
    const own = new URL(url)
    own.searchParams.set(kind === 'redis' ? 'prefix' : 'table', `t_${randomBytes(6).toString('hex')}`)
    const project = new Project().install('knex', 'ioredis')
    const store = ['--store', own.href]
    onTestFinished(async () => void (await project.ok('migrate', '--rollback', '--yes', ...store)))
    await project.ok('init', ...store, '--no-migrate')
    project.env = { TOGGLERY_STORE: own.href }
    if (kind !== 'redis') expect(await project.fails('list')).toContain('togglery migrate')
    await project.ok('migrate')
    await project.ok('import', EXPORT)
    expect(await project.fails('migrate', '--rollback')).toContain('--yes')
    expect(await project.ok('export', ...store)).toBe(readFileSync(EXPORT, 'utf8'))
  })

  it('a store that is down or frozen is an error, without its password', async () => {
    const [down, frozen] = await Promise.all([TcpProxy.start(url), TcpProxy.start(url)])
    onTestFinished(() => Promise.all([down.close(), frozen.close()]).then(() => {}))
    down.down()
    frozen.freeze()
    const through = (proxy) => [
      '--store',
      Object.assign(new URL(proxy.url), { username: 'u', password: 'hunter2' }).href,
    ]
    const project = new Project()
    const [about, ...errors] = await Promise.all([
      project.run('about', ...through(down)),
      project.fails('check', 'x', ...through(down)),
      project.fails('migrate', ...through(frozen)),
    ])
    expect(about).toMatchObject({ code: 2, stdout: expect.stringContaining('away') })
    for (const error of errors) expect(error).toMatch(/unavailable|answer/)
    expect(JSON.stringify([about, errors])).not.toContain('hunter2')
  })
})

const canTryTls =
  canStartRedis('the test of rediss://') &&
  (spawnSync('openssl', ['version']).status === 0 || missing('the test of rediss://', 'Install openssl'))

it.runIf(canTryTls)(
  'rediss:// writes and listens over TLS, and refuses a certificate that it does not trust',
  async () => {
    const project = new Project().install('ioredis')
    const [key, certificate] = ['tls.key', 'tls.crt'].map(project.path)
    const request = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1'
    execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', certificate], { stdio: 'pipe' })
    const port = await freePort()
    const server = await RedisServer.start([
      `tls-port ${port}`,
      `tls-key-file "${key}"`,
      `tls-cert-file "${certificate}"`,
      'tls-auth-clients no',
    ])
    onTestFinished(() => server.stop())
    const store = ['--store', `rediss://127.0.0.1:${port}?key=secure`]
    expect(await project.fails('enable', 'x', ...store)).toMatch(/self.signed certificate/)
    expect(await server.ask('DBSIZE')).toBe(0)

    project.env = { NODE_EXTRA_CA_CERTS: certificate }
    await project.ok('init', ...store)
    project.env = { ...project.env, TOGGLERY_STORE: store[1] }
    const { output } = project.start('watch')
    await expect.poll(() => output.stderr).toContain('Watching')
    await expect.poll(() => server.ask('PUBSUB', 'CHANNELS')).toEqual(['{secure}:db0'])
    await project.ok('enable', 'x', ...store)
    await expect.poll(() => output.stdout).toContain('created, on')
  },
)

describe('finding the store', () => {
  it('takes --store, then the configuration, then TOGGLERY_STORE', async () => {
    const project = new Project({ 'src/x': '' })
    for (const [name, file] of [
      ['flag', 'flag.db'],
      ['variable', 'variable.db'],
      ['config', 'togglery.db'],
    ]) {
      await (await project.app({}, file)).features.add(name)
    }
    project.env = { TOGGLERY_STORE: 'sqlite:variable.db' }
    expect(await project.json('list')).toMatchObject([{ name: 'variable' }])
    project.write({ 'togglery.config.ts': sqliteConfig('strict: true as boolean') }).cwd = 'src'
    expect(await project.json('list')).toMatchObject([{ name: 'config' }])
    project.write({ 'togglery.config.ts': 'throw new Error("broken")' })
    expect(await project.json('list', '--store', 'sqlite:../flag.db')).toMatchObject([{ name: 'flag' }])
    expect(await project.fails('list')).toMatch(/togglery\.config\.ts: broken/)
    expect(await project.ok('--help')).toContain('Examples:')
  })

  it('never takes a missing, foreign or unmigrated file for an empty store', async () => {
    const project = new Project({ 'notes.db': 'not a database, but long enough to be read as one' })
    expect(await project.fails('list', '--store', 'sqlite:typo.db')).toContain('no SQLite database')
    expect(await project.fails('check', 'x', '--store', 'sqlite:notes.db')).toContain('not a database')
    expect(await project.fails('list', '--store', 'mongodb://u:hunter2@localhost')).not.toContain('hunter2')
    expect(project.files()).toEqual(['notes.db'])
    await project.app()
    project.env = { TOGGLERY_TABLE: 'other' }
    expect(await project.fails('history')).toContain('"other" does not exist')
  })

  it('picks one of several with --provider, and writes to it while another cannot be read', async () => {
    const project = new Project({
      'package.json': { dependencies: { '@togglery/store-knex': '*' } },
      'togglery.config.mjs': `import { libsqlClient } from '@togglery/store-knex/libsql'
        const store = (name) => ({ driver: 'knex', name, knex: libsqlClient(name + '.db') })
        export default { providers: [store('first'), store('second')] }`,
    }).install('@togglery/store-knex')
    const { features } = await project.app({}, 'second.db')
    expect(await project.run('enable', 'x', '--provider', 'second')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('The change is stored, but'),
    })
    expect(await features.get('x')).toMatchObject({ enabled: true })
    expect(await project.fails('check', 'x')).toContain('first.db')
    expect(await project.ok('migrate')).toMatch(/first\.db[^]*second\.db/)
    expect(await project.json('check', 'x')).toMatchObject({ active: true, provider: 'second' })
    expect(await project.fails('serve', '--port', '0', '--provider', 'second')).toContain(
      'cannot serve "second"',
    )
  })

  it('names a missing driver, and finds one that only the project has', async () => {
    // Laid out as in the umbrella package, and away from the workspace's own drivers.
    const elsewhere = new Project({ 'package.json': { name: 'togglery', version: '9.8.7', type: 'module' } })
    const { dependencies } = JSON.parse(readFileSync(join(REPOSITORY, 'packages/cli/package.json'), 'utf8'))
    elsewhere.install('@togglery/core', ...Object.keys(dependencies))
    cpSync(join(REPOSITORY, 'packages/cli/dist'), elsewhere.path('dist/cli'), { recursive: true })
    const project = Object.assign(new Project(), { bin: elsewhere.path('dist/cli/bin.js') })
    const list = () => project.fails('about', '--store', 'redis://127.0.0.1/0')
    expect(await project.ok('--version')).toBe('9.8.7\n')
    expect(await list()).toContain('npm install ioredis')
    project.write({ 'node_modules/ioredis/index.js': 'throw new Error("the copy of the project")' })
    expect(await list()).toContain('the copy of the project')
  })
})

describe('snapshot', () => {
  it('writes the file that a start without the store uses, and --clear removes it', async () => {
    const config = sqliteConfig(
      `cache: { snapshot: snapshotFile('var/toggles') }`,
      `import { snapshotFile } from '@togglery/core/node'`,
    )
    const project = new Project({ 'togglery.config.mjs': config })
    await project.ok('migrate')
    await project.ok('enable', 'x')
    expect(await project.ok('snapshot')).toContain('1 feature')
    expect(project.read('var/toggles')).toContain('"name":"x"')
    await project.ok('migrate', '--rollback', '--yes')
    expect(await project.fails('check', 'x')).toContain('togglery migrate')
    await project.ok('snapshot', '--clear')
    expect(project.files('var')).toEqual([])
    expect(await project.fails('snapshot', '--clear', 'togglery.config.mjs')).toContain('is not a snapshot')
  })
})
