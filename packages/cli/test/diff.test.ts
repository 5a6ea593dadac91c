import { describe, expect, it } from 'vitest'
import { twoStores } from './support/environments.js'
import { Project } from './support/project.js'

const BOTH = ['staging', 'production']
const colours = (blue, green) => [
  { name: 'blue', weight: blue },
  { name: 'green', weight: green },
]

describe('diff', () => {
  it('shows each difference in words and as JSON, and exits with 1', async () => {
    const { project, staging, production } = await twoStores()
    await staging.features.import([
      { name: 'checkout', enabled: true, conditions: { rollout: 25 }, variants: colours(70, 30) },
      { name: 'fresh', enabled: true, conditions: { user_roles: ['staff'] } },
      { name: 'same', enabled: true, tags: ['a', 'b'] },
    ])
    await production.features.import([
      { name: 'checkout', killed: true, variants: colours(70, 70) },
      { name: '__proto__' },
      { name: 'same', enabled: true, tags: ['b', 'a'] },
    ])
    const { code, stdout } = await project.run('diff', ...BOTH)
    expect(code).toBe(1)
    expect(stdout.split('\n').slice(3).join('\n')).toBe(`__proto__  (only in production)
  off

checkout
  switch      staging     on
              production  off
  killed      staging     not killed
              production  killed
  conditions  staging     when the user is in the 25% rollout
              production  for everyone
  variants    staging     "green": weight 30
              production  "green": weight 70

fresh  (only in staging)
  on when the role is "staff"

3 of 4 features differ.
`)
    const json = await project.run('diff', ...BOTH, 'fresh', 'checkout', 'same', '--json')
    expect(json.code).toBe(1)
    const { differences, ...rest } = JSON.parse(json.stdout)
    expect(rest).toMatchObject({ from: { name: 'staging' }, to: { name: 'production' }, same: 1 })
    expect(differences).toMatchObject([
      { name: 'checkout', onlyIn: null },
      { name: 'fresh', onlyIn: 'from' },
    ])
    expect(differences[0].fields[2]).toMatchObject({ field: 'conditions', from: { rollout: 25 }, to: {} })
    expect(await project.ok('diff', ...BOTH, 'same')).toContain('No differences in 1 feature.')
    expect(await project.fails('diff', ...BOTH, 'chekout')).toContain('Did you mean "checkout"?')
  })

  it('spells out what the words alone would hide', async () => {
    const { project, staging, production } = await twoStores()
    const ids = Array.from({ length: 40 }, (_, id) => id)
    const staff = { when: { user_roles: ['staff'] }, serve: 'on' }
    const bots = { when: { custom: { bot: true } }, serve: 'off' }
    await staging.features.import([
      { name: 'ids', conditions: { user_ids: [...ids, 4711], rollout: { percentage: 5, seed: 'again' } } },
      { name: 'loose', conditions: { custom: { plan: { is: 'pro' } } } },
      { name: 'order', rules: [staff, bots] },
    ])
    await production.features.import([
      { name: 'ids', conditions: { user_ids: [...ids, 815], rollout: 10 } },
      { name: 'loose', conditions: { custom: { plan: 'pro' } } },
      { name: 'order', rules: [bots, staff] },
    ])
    const { stdout } = await project.run('diff', ...BOTH)
    expect(stdout).toMatch(/only here: 4711[^]*"seed":"again"[^]*only here: 815/)
    expect(stdout).toContain('custom.plan is exactly {"is":"pro"}')
    expect(stdout).toMatch(/staging +1\. when the role[^]*production +1\. when bot/)
  })

  it("counts grants only when asked, and never a store's own experiment runs", async () => {
    const { project, staging, production } = await twoStores()
    const button = { name: 'button', variants: colours(1, 1), goal: 'buy' }
    await staging.features.import([{ ...button, grants: [{ type: 'user', id: 7 }] }])
    await production.features.import([button])
    expect(await project.ok('diff', ...BOTH)).toContain('The grants of "button" differ')
    expect(await project.run('diff', ...BOTH, '--grants')).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('only here, 1 grant: user:7'),
    })
  })

  it('shows a broken feature as broken, in a store and in its export', async () => {
    const { project, staging, production } = await twoStores()
    await production.features.enable('x')
    const stored = await staging.features.enable('x')
    await staging.features.repository.save({ ...stored, conditions: { any: 5 }, variants: 'none' })
    await project.ok('export', 'staging.json', '--store', 'staging')
    for (const store of ['staging', 'staging.json']) {
      const { code, stdout } = await project.run('diff', store, 'production')
      expect(code).toBe(1)
      expect(stdout).toMatch(/broken +staging\S* +off for everyone: Invalid conditions at any/)
    }
    await project.ok('diff', 'staging', 'staging.json')
  })
})

describe('naming a store', () => {
  it('takes an export, also from standard input, and no other file', async () => {
    const { project, staging } = await twoStores()
    await staging.features.create('button', { variants: colours(1, 1), goal: 'buy' })
    await staging.features.update('button', { variants: colours(1, 3) })
    await staging.features.enableFor('button', { type: 'team', id: 3 })
    await project.ok('export', 'kept.json', '--store', 'staging')
    const { child, done } = project.start('diff', '-', 'staging', '--grants')
    child.stdin.end(project.read('kept.json'))
    expect(await done).toMatchObject({ code: 0, stdout: expect.not.stringContaining('note') })
    project.write({
      'list.json': { button: true },
      'bad.json': project.read('kept.json').replace('false', '"no"'),
    })
    expect(await project.fails('diff', 'list.json', 'staging')).toContain('not a JSON export')
    expect(await project.fails('diff', 'bad.json', 'staging')).toMatch(/damaged export.*"enabled"/)
    expect(await project.fails('diff', 'staging.db', 'staging')).toContain('Put sqlite: before')
  })

  it('never takes a mistyped name or path for an empty store', async () => {
    const { project } = await twoStores()
    expect(await project.fails('diff', 'staging', 'prodution')).toContain('Did you mean "production"?')
    expect(await project.fails('diff', 'staging', 'toString')).toContain('not the name of a store')
    expect(await project.fails('diff', 'staging', '')).toContain('environment variable')
    expect(await project.fails('diff', 'staging', 'sqlite:typo.db')).toContain('no SQLite database')
    expect(await project.fails('diff', 'staging', 'sqlite:production.db?table=typo')).toContain(
      `togglery migrate --store 'sqlite:production.db?table=typo'`,
    )
    expect(project.files().filter((file) => !/^(staging|production)\.db/.test(file))).toEqual([
      'togglery.config.mjs',
    ])
  })

  it('refuses one store on both sides, however it is spelt', async () => {
    const { project, staging } = await twoStores()
    await staging.features.add('x')
    expect(await project.fails('diff', 'staging', 'staging')).toContain('two different stores')
    expect(await project.fails('promote', 'x', '--from', 'staging', '--to', 'sqlite:./staging.db')).toContain(
      'are the same store',
    )
  })

  it.each(['u:hunter2@db/shop', 'postgres:/u:hunter2@db', 'mongodb://u:hunter2@db'])(
    'does not repeat the password in %s',
    async (url) => {
      expect(await new Project().fails('diff', url, 'other')).not.toContain('hunter2')
    },
  )

  it('compares two URLs although the configuration is broken', async () => {
    const { project } = await twoStores('broken: (')
    const { code, stderr } = await project.run('diff', 'sqlite:staging.db', 'sqlite:production.db')
    expect(code).toBe(0)
    expect(stderr).toMatch(/configuration is not applied[^]*Nothing has ever been written to sqlite:staging/)
  })
})

describe('the "stores" of the configuration', () => {
  const configured = () => {
    const project = new Project({
      'package.json': { type: 'module' },
      'src/app.js': `import { loadToggleApi } from '@togglery/core/node'
        const toggles = await loadToggleApi()
        console.log(toggles.isActive('local'))`,
      'togglery.config.mjs': `import { KnexFeatureRepository } from '@togglery/store-knex'
        import { libsqlClient } from '@togglery/store-knex/libsql'
        export default { toggles: { local: true }, stores: {
          staging: 'sqlite:staging.db',
          own: async () => new KnexFeatureRepository(libsqlClient('own.db')),
          unset: process.env.NOT_SET,
          templated: process.env.NOT_SET + '?table=flags',
          throwing() { throw new Error('no vault here') },
          mistyped: 'u:hunter2@db',
        } }`,
    })
    return Object.assign(project.install('@togglery/core', '@togglery/store-knex'), { cwd: 'src' })
  }

  it('never stop the application, whatever this machine lacks', async () => {
    const { done } = configured().spawn(process.execPath, ['app.js'])
    expect(await done).toMatchObject({ code: 0, stdout: 'true\n' })
  })

  it('are opened only when named, also by --store, with paths relative to the file', async () => {
    const project = configured()
    for (const file of ['staging.db', 'own.db']) await (await project.app({}, file)).features.enable('x')
    await project.ok('kill', 'x', '--store', 'own')
    expect((await project.run('diff', 'staging', 'own')).stdout).toMatch(/own +killed/)
    expect(await project.fails('list', '--store', 'stagin')).toContain('Did you mean "staging"?')
  })

  it.each([
    ['unset', 'has no value on this machine'],
    ['templated', 'has no value on this machine'],
    ['throwing', 'cannot be opened: no vault here'],
    ['mistyped', 'must start with sqlite:'],
  ])('say what is wrong with one that is %s, without its value', async (name, problem) => {
    const said = await configured().fails('diff', name, 'staging')
    expect(said).toMatch(new RegExp(`The store "${name}" in .*${problem}`))
    expect(said).not.toContain('hunter2')
  })
})
