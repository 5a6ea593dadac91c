import { userInfo } from 'node:os'
import { describe, expect, it } from 'vitest'
import { Project, sqliteConfig } from './support/project.js'

describe('in an empty folder', () => {
  it('reads and refused writes create no file', async () => {
    const project = new Project()
    expect(await project.json('list')).toEqual([])
    expect(await project.run('check', 'x')).toMatchObject({ code: 1 })
    expect((await project.json('about')).stores[0].location).toContain('not created yet')
    expect(await project.fails('snapshot', 'cold-start')).toContain('no store here')
    expect(await project.fails('kill', 'x')).toContain('There is no feature "x"')
    expect(await project.fails('enable', 'x', '--conditions', '{"user_role":[]}')).toContain('"user_roles"')
    expect(project.files()).toEqual([])
  })

  it('the first writes create the store, also when they come at once', async () => {
    const project = new Project()
    await Promise.all(['a/b', '100%', 'ok?'].map((name) => project.ok('enable', name)))
    expect(await project.json('list')).toMatchObject(
      ['100%', 'a/b', 'ok?'].map((name) => ({ name, enabled: true })),
    )
    expect(project.files()).toEqual(['togglery.db'])
  })
})

describe('switching', () => {
  it('off and on again, and a new rollout, keep the other conditions and the buckets', async () => {
    const project = new Project()
    const rollout = { percentage: 5, by: 'team_id', seed: 's' }
    await project.ok('enable', 'x', '--conditions', JSON.stringify({ user_roles: ['staff'], rollout }))
    await project.ok('disable', 'x')
    expect(await project.ok('enable', 'x')).toContain('on when the role is "staff"')
    await project.ok('enable', 'x', '--rollout', '12.5%')
    const { conditions } = await project.json('show', 'x')
    expect(conditions).toEqual({ user_roles: ['staff'], rollout: { ...rollout, percentage: 12.5 } })
  })

  it('--for grants without releasing, and kill stops the grant until revive', async () => {
    const project = new Project()
    await project.ok('enable', '--for', 'user:361543889154473984', '--for', 'org:a:b', 'x')
    const toggles = await project.app()
    const answers = async () => {
      await toggles.refresh()
      return [{ user_id: '361543889154473984' }, { entities: [{ type: 'org', id: 'a:b' }] }, {}].map(
        (context) => toggles.isActive('x', context),
      )
    }
    expect(await answers()).toEqual([true, true, false])
    expect(await project.ok('disable', 'x')).toContain('still on through 2 grants')
    await project.ok('kill', 'x')
    expect(await answers()).toEqual([false, false, false])
    await project.ok('revive', 'x')
    expect(await answers()).toEqual([true, true, false])
  })

  it('disable --for says when the entity still has the feature, and why', async () => {
    const project = new Project()
    const { features } = await project.app()
    await features.enable('x', { user_ids: [7] })
    await features.enableFor(
      'x',
      [7, 8].map((id) => ({ type: 'user', id })),
    )
    const said = await project.ok('disable', 'x', '--for', 'user:7', '--for', 'user:8')
    expect(said).toMatch(/user:7 still has it: .*the user is 7/)
    expect(said).not.toContain('user:8 still')
    expect(await features.export()).toMatchObject([{ enabled: true, grants: [] }])
  })

  it('add changes nothing that exists, and a near miss is pointed out', async () => {
    const project = new Project()
    await project.ok('add', 'new_checkout', '--enabled')
    expect(await project.ok('add', 'new_checkout')).toContain('stays on')
    expect((await project.run('enable', 'new_chekout')).stderr).toContain('Did you mean "new_checkout"?')
    expect(await project.fails('disable', 'NewCheckout')).toContain('Did you mean "new_checkout"?')
  })

  it('update sets each field, and new weights keep the values of the variants', async () => {
    const project = new Project()
    const { features } = await project.app()
    await features.add('x')
    const variants = '[{"name":"a","weight":1,"value":false},{"name":"b","weight":1}]'
    await project.ok(
      'update',
      'x',
      '--description',
      'Été',
      '--tags',
      'a, b',
      '--variants',
      variants,
      '--goal',
      'buy',
      '--sample-size',
      '50',
    )
    expect(await features.get('x')).toMatchObject({
      description: 'Été',
      tags: ['a', 'b'],
      goal: 'buy',
      sampleSize: 50,
    })
    await project.ok('update', 'x', '--variants', 'a:70,c:30', '--goal', '')
    expect(await features.get('x')).toMatchObject({
      enabled: false,
      goal: null,
      variants: [
        { name: 'a', weight: 70, value: false },
        { name: 'c', weight: 30 },
      ],
    })
  })

  it('new weights keep a value that someone else sets at that moment', async () => {
    const project = new Project({
      'togglery.config.mjs': `import { createToggleApi } from '@togglery/core'
        import { KnexFeatureRepository } from '@togglery/store-knex'
        import { libsqlClient } from '@togglery/store-knex/libsql'
        const [repository, theirs] = [1, 2].map(() => new KnexFeatureRepository(libsqlClient('togglery.db')))
        repository.findByName = async (name) => {
          delete repository.findByName
          const found = await repository.findByName(name)
          const variants = [{ name: 'a', weight: 1, value: 'new' }]
          await createToggleApi({ repository: theirs }).features.update('x', { variants })
          return found
        }
        export default { repository }`,
    })
    const { features } = await project.app()
    await features.create('x', { variants: [{ name: 'a', weight: 1, value: 'old' }] })
    await project.ok('update', 'x', '--variants', 'a:70')
    expect((await features.get('x')).variants).toEqual([{ name: 'a', weight: 70, value: 'new' }])
  })

  it('history has who and why, and revert brings back a removal with its grants', async () => {
    const project = new Project()
    const { features } = await project.app()
    await features.add('old')
    await features.enableFor('old', { type: 'user', id: 7 })
    await project.ok('rename', 'old', 'x', '--actor', 'ci', '--reason', 'tidy')
    expect(await project.ok('remove', 'x')).toContain('togglery revert 4')
    expect(await project.json('history', 'x', '--limit', '2')).toMatchObject([
      { action: 'remove', actor: userInfo().username },
      { action: 'rename', actor: 'ci', reason: 'tidy' },
    ])
    await project.ok('revert', '4')
    expect(await features.export()).toMatchObject([
      { name: 'x', seed: 'old', grants: [{ type: 'user', id: '7' }] },
    ])
  })

  it('warns when an earlier provider overrides the change', async () => {
    const config = sqliteConfig(
      `toggles: { x: true }, providers: [{ driver: 'local' }, { driver: 'repository' }]`,
    )
    const project = new Project({ 'togglery.config.mjs': config })
    await (await project.app()).features.enable('x')
    expect(await project.run('kill', 'x')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('"local" decides it first'),
    })
  })

  it('refuses a write that would only go to memory', async () => {
    const project = new Project({
      'togglery.config.mjs': `export default { providers: [{ driver: 'repository' }] }`,
    })
    expect(await project.fails('enable', 'x')).toContain('would be lost')
  })

  it.each([
    [['enable', 'x', '--rollout', '101'], '0 to 100'],
    [['enable', 'x', '--rollout', ''], 'must be a number'],
    [['enable', 'x', '--for', '7'], 'TYPE:ID'],
    [['enable', 'x', '--conditions', '{a:1}'], 'is not JSON'],
    [['check', 'x', '--context', '{"user_id":361543889154473984}'], 'double quotes'],
    [['update', 'x'], 'Say what to change'],
    [['enabel', 'x'], 'Did you mean enable?'],
  ])('refuses %j', async (args, message) => {
    const project = new Project()
    expect(await project.fails(...args)).toContain(message)
    expect(project.files()).toEqual([])
  })
})
