import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { MemoryFeatureRepository, TOKENS } from '@togglery/core'
import { loadToggleConfig } from '@togglery/core/adapter/node'
import { loadToggleApi } from '@togglery/core/node'
import { describe, expect, it, onTestFinished } from 'vitest'

function project(files) {
  const root = mkdtempSync(join(tmpdir(), 'togglery-config-'))
  onTestFinished(() => rmSync(root, { recursive: true }))
  for (const [path, contents] of Object.entries({ 'package.json': {}, ...files })) {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), typeof contents === 'string' ? contents : JSON.stringify(contents))
  }
  return root
}

async function load(where) {
  const toggles = await loadToggleApi(where)
  onTestFinished(() => toggles.close())
  return toggles
}

const PLAIN = `export default { toggles: { a: 'on' } }`

describe('the configuration file', () => {
  it.each([
    [
      'togglery.config.ts',
      `enum On { Yes = 'yes' }\nconst a: string = On.Yes\nexport default { toggles: { a } }`,
    ],
    ['togglery.config.mts', `export default { toggles: { a: await Promise.resolve(1 as number) } }`],
    ['togglery.config.js', PLAIN],
    ['togglery.config.js', `module.exports = { toggles: { a: true } }`],
    ['togglery.config.mjs', PLAIN],
  ])('is read as %s, and the API is ready', async (name, source) => {
    const toggles = await load({ cwd: project({ [name]: source }) })
    expect([toggles.isActive('a'), toggles.status().ready]).toEqual([true, true])
  })

  it('is found from a folder below, but not beyond a package.json', async () => {
    const root = project({ 'togglery.config.js': PLAIN, 'src/deep/x': '', 'other/package.json': {} })
    expect((await load({ cwd: join(root, 'src/deep') })).isActive('a')).toBe(true)
    await expect(loadToggleApi({ cwd: join(root, 'other') })).rejects.toThrow('Run "togglery init"')
  })

  it.each(['@togglery/core', 'togglery'])('gets the copy of core that loads it, as %s', async (name) => {
    const cwd = project({
      [`node_modules/${name}/index.js`]: 'throw new Error("another copy")',
      'togglery.config.mjs': `import { defineConfig } from '${name}/node'
        import { repository } from './store.ts'
        export default defineConfig({ repository, scan: { paths: ['src'] } })`,
      'store.ts': `import { MemoryFeatureRepository } from '${name}'
        export const repository = new MemoryFeatureRepository()`,
    })
    expect((await load({ cwd })).features.repository).toBeInstanceOf(MemoryFeatureRepository)
  })

  it('has its onClose run once, also when the options are refused', async () => {
    const source = (more) => `import { appendFileSync } from 'node:fs'
      export default { ${more} onClose: async () => appendFileSync(import.meta.dirname + '/closed', 'x') }`
    const cwd = project({ 'togglery.config.ts': source(''), 'bad.ts': source('strict: 3,') })
    const toggles = await loadToggleApi({ cwd })
    await Promise.all([toggles.close(), toggles.close()])
    await expect(loadToggleApi({ cwd, config: 'bad.ts' })).rejects.toThrow('"strict" must be true or false')
    expect(readFileSync(join(cwd, 'closed'), 'utf8')).toBe('xx')
  })

  it.each([
    ['export const options = {}', 'must end in "export default'],
    [`throw new Error("Knex: run\\nCannot find module 'pg'")`, 'Run "npm install pg"'],
    ['export default { toggles: ', 'Cannot load'],
    [`import 'left-out/deep'\nexport default {}`, 'Run "npm install left-out"'],
    [`export default { scan: { path: ['src'] } }`, 'Did you mean "paths"?'],
    [`export default { scan: { paths: 'src' } }`, 'must be a list of texts'],
    [`export default { scan: { defaultEnabled: 'false' } }`, 'must be true or false'],
    [`export default { scans: {} }`, 'Did you mean "scan"?'],
    [`export default { provider: [] }`, 'Did you mean "providers"?'],
  ])('is refused with the cause: %s', async (source, message) => {
    const loading = loadToggleApi({ cwd: project({ 'togglery.config.ts': source }) })
    await expect(loading).rejects.toMatchObject({
      name: 'ConfigurationError',
      message: expect.stringContaining(message),
    })
  })

  it('is not guessed at when there are two', async () => {
    const cwd = project({ 'togglery.config.ts': PLAIN, 'togglery.config.js': PLAIN })
    await expect(loadToggleApi({ cwd })).rejects.toThrow('both togglery.config.ts and togglery.config.js')
  })
})

describe('plugin discovery', () => {
  const plugin = (
    name,
    source = `export default { name: '${name}', register() {} }`,
    file = 'plugin.mjs',
  ) => ({
    [`node_modules/${name}/package.json`]: { exports: {}, togglery: { plugin: `./${file}` } },
    [`node_modules/${name}/${file}`]: source,
  })
  const app = (togglery, files = {}) =>
    project({
      'package.json': {
        dependencies: { one: '1', plain: '1', absent: '1' },
        devDependencies: { '@acme/two': '1' },
        togglery,
      },
      'node_modules/plain/package.json': {},
      ...plugin('one'),
      ...plugin('@acme/two', `exports.default = { name: '@acme/two', register() {} }`, 'plugin.cjs'),
      ...plugin('indirect'),
      ...files,
    })
  const found = async (cwd) => (await loadToggleConfig({ cwd })).options.plugins.map(({ name }) => name)

  it('takes the direct dependencies that declare one', async () => {
    expect(await found(app())).toEqual(['@acme/two', 'one'])
  })

  it('leaves out those under dontDiscover, without running them', async () => {
    const broken = plugin('one', 'throw new Error("boom")')
    expect(await found(app({ dontDiscover: ['one'] }, broken))).toEqual(['@acme/two'])
    expect(await found(app({ dontDiscover: ['*'] }, broken))).toEqual([])
    await expect(found(app({}, broken))).rejects.toThrow(/plugin of one .*boom.*dontDiscover/)
  })

  it('lets a plugin that the file lists replace the discovered one of that name', async () => {
    const config = `export default { plugins: [{ name: 'one', own: true, register() {} }] }`
    const toggles = await load({ cwd: app({}, { 'togglery.config.js': config }) })
    expect(toggles.container.get(TOKENS.Plugins)).toMatchObject([{ name: '@acme/two' }, { own: true }])
  })
})
