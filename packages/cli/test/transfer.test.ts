import { readFileSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { randomBytes } from 'node:crypto'
import Database from 'libsql'
import { afterAll, describe, expect, it, onTestFinished } from 'vitest'
import { ask, findRedis } from '../../../test/support/redis-servers.js'
import { FIXTURES, Project } from './support/project.js'

const redis = await findRedis()
afterAll(() => redis?.stop())

const VERSION_1 = join(FIXTURES, 'export-v1.json')

describe('export', () => {
  it('of version 1 is read for good, with grants, seeds and runs', async () => {
    const project = new Project()
    await project.ok('import', VERSION_1)
    const { features } = await project.app()
    expect(await features.export()).toEqual(JSON.parse(readFileSync(VERSION_1, 'utf8')).features)
    expect(await features.get('new_checkout')).toMatchObject({ seed: 'checkout' })
    expect(await project.ok('import', VERSION_1)).toBe(
      'Imported: 0 created, 0 changed, 0 removed, 3 unchanged.\n',
    )
    await project.ok('import', 'sqlite:togglery.db', '--store', 'sqlite:copy.db')
    expect(await (await project.app({}, 'copy.db')).features.export()).toEqual(await features.export())
  })

  it('as CSV keeps formulas as text, and comes back with its rules', async () => {
    const project = new Project()
    const { features } = await project.app()
    const stored = [
      {
        name: "'=quoted",
        enabled: true,
        killed: true,
        description: '@SUM(A1)\nmore; "text"',
        tags: ['a,b', '-c'],
      },
      {
        name: '=1+1',
        enabled: true,
        conditions: { rollout: 5 },
        variants: [{ name: 'a', weight: 1, value: '' }],
      },
    ]
    await features.import(stored)
    await project.ok('export', 'out.csv')
    expect(project.read('out.csv')).toMatch(/^''=quoted,true,true,"'@SUM[^]*^'=1\+1,/m)
    await project.ok('import', 'out.csv', '--store', 'sqlite:copy.db')
    expect(await (await project.app({}, 'copy.db')).features.all()).toMatchObject(stored)
  })

  it('replaces an earlier export, but no other file, and not from a folder without a store', async () => {
    const project = new Project({ 'backup.json': readFileSync(VERSION_1), 'package.json': {} })
    expect(await project.fails('export', 'backup.json')).toContain('no store here')
    const { features } = await project.app()
    await features.import(Array.from({ length: 1001 }, (_, index) => ({ name: `f${index}` })))
    expect(await project.fails('export', 'package.json')).toContain('not an earlier export')
    await project.ok('export', 'backup.json')
    expect(JSON.parse(project.read('backup.json'))).toEqual({
      format: 'togglery-export',
      version: 1,
      features: await features.export(),
    })
  })
})

describe('import', () => {
  it('warns when it revives what has been killed since the export', async () => {
    const project = new Project()
    await project.ok('import', VERSION_1)
    await project.ok('kill', 'new_checkout')
    expect((await project.run('import', VERSION_1)).stderr).toContain('"new_checkout" was killed')
  })

  it('shows differences with --dry-run, keeps rules, and removes only with --prune', async () => {
    const project = new Project({ 'list.yaml': 'kept: on\nfresh: no\n' })
    const { features } = await project.app()
    await features.import([{ name: 'kept', conditions: { rollout: 5 } }, { name: 'other' }])
    const before = await features.export()
    expect(await project.ok('import', 'list.yaml', '--dry-run', '--prune')).toMatch(
      /~ +kept +off → on\n +\+ +fresh +off\n +- +other\n/,
    )
    expect(await features.export()).toEqual(before)

    const { child, done } = project.start('import', '-', '--json')
    child.stdin.end(project.read('list.yaml'))
    expect(JSON.parse((await done).stdout)).toMatchObject({ created: 1, changed: 1, removed: 0 })
    await project.ok('import', 'list.yaml', '--prune')
    expect(await features.all()).toMatchObject([
      { name: 'fresh' },
      { name: 'kept', enabled: true, conditions: { rollout: 5 } },
    ])
  })

  it('is all or nothing, and a refusal leaves no database behind', async () => {
    const needs = (name, other) => ({ name, enabled: true, conditions: { requires: [other] } })
    const project = new Project({
      'bad.csv': 'name,enabled\ngood,yes\nbad,maybe\n',
      'cycle.json': [{ name: 'good', enabled: true }, needs('a', 'b'), needs('b', 'a')],
      'newer.json': { format: 'togglery-export', version: 2, features: [] },
      'huge.json': '',
    })
    truncateSync(project.path('huge.json'), 256 * 2 ** 20 + 1)
    expect(await project.fails('import', 'bad.csv')).toContain('line 3: "bad" has "maybe"')
    expect(await project.fails('import', 'cycle.json')).toContain('requires')
    expect(await project.fails('import', 'newer.json')).toContain('togglery-export of version 2')
    expect(await project.fails('import', 'huge.json')).toContain('256 MiB')
    expect(project.files()).not.toContain('togglery.db')
  })
})

describe('moving in from Laravel', () => {
  function laravel(fixture, more = '') {
    const project = new Project()
    const database = new Database(project.path('laravel db.sqlite'))
    database.exec(readFileSync(join(FIXTURES, fixture), 'utf8') + more)
    database.close()
    return project
  }
  const SOURCE = 'sqlite:laravel db.sqlite'

  it('feature-toggle keeps states and dates, and leaves the source as it was', async () => {
    const project = laravel('laravel-feature-toggle.sql')
    const bytes = readFileSync(project.path('laravel db.sqlite'))
    expect(await project.fails('import', SOURCE)).toContain('add --from')
    await project.ok('import', SOURCE, '--from', 'feature-toggle')
    expect(await (await project.app()).features.all()).toMatchObject([
      { name: 'Example', enabled: true, createdAt: '2025-01-05T09:30:00.000Z' },
      { name: 'Example Off', enabled: false },
      { name: 'Été promo', enabled: true },
    ])
    expect(readFileSync(project.path('laravel db.sqlite')).equals(bytes)).toBe(true)
  })

  it('laravel-feature brings grants, and reports the one of a deleted feature', async () => {
    const project = laravel('laravel-feature.sql')
    const { stderr } = await project.run(
      'import',
      SOURCE,
      '--from',
      'laravel-feature',
      '--entity-type',
      'App\\Models\\Role=group',
    )
    expect(stderr).toMatch(/Row 3 .*left out/)
    const moved = await (await project.app()).features.export()
    expect(moved.find(({ name }) => name === 'my.feature').grants).toEqual([
      { type: 'group', id: '1' },
      { type: 'user', id: '7' },
    ])
  })

  it('featurebox brings conditions, and leaves out a feature whose conditions cannot be read', async () => {
    const project = laravel(
      'laravel-featurebox.sql',
      `INSERT INTO features VALUES(6,'vague',1,'{"end_date":"next friday"}',NULL,NULL),(7,'nulls',1,'{"user_ids":null}',NULL,NULL);`,
    )
    const { created, leftOut } = await project.json('import', SOURCE, '--from', 'featurebox')
    expect({ created, leftOut }).toEqual({
      created: 6,
      leftOut: [expect.stringMatching(/"vague" was left out.*end_date/)],
    })
    const toggles = await project.app()
    expect(toggles.getActiveToggles({ plan: 'premium', region: 'US' }).sort()).toEqual([
      'nulls',
      'premium_us',
      'simple_feature',
    ])
  })

  it.runIf(redis)("feature-toggle's Redis key is read too", async () => {
    const key = `t_${randomBytes(6).toString('hex')}`
    onTestFinished(() => ask(redis.url, 'DEL', key).then(() => {}))
    await ask(redis.url, 'SET', key, 'a:2:{s:1:"A";b:1;s:1:"B";s:3:"off";}')
    const project = new Project()
    await project.ok('import', `${redis.url}?key=${key}`, '--from', 'feature-toggle')
    expect(Object.fromEntries((await project.app()).getToggles())).toEqual({ A: true, B: false })
  })
})
