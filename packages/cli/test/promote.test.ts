import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { hasScript, paste, ROUTE, twoStores, untilAsked, warningsOf } from './support/environments.js'

const USERS = Array.from({ length: 2000 }, (_, id) => id)
const user = (id) => ({ type: 'user', id: String(id) })
const weights = (...list) => list.map((weight, at) => ({ name: 'abc'[at], weight }))

async function variantsIn(toggles, name) {
  await toggles.refresh()
  return USERS.map((user_id) => toggles.variant(name, { user_id })?.name)
}

const moved = (before, after) => before.filter((variant, at) => variant !== after[at]).length / USERS.length

describe('promote', () => {
  it('copies the named features with a reason, leaves the rest, and prints what undoes it', async () => {
    const { project, staging, production, promote } = await twoStores()
    await staging.features.import([
      { name: 'checkout', enabled: true, conditions: { rollout: 25, requires: ['cart'] }, tags: ['shop'] },
      { name: 'cart', enabled: true, variants: weights(1, 1), offVariant: 'a', description: 'New' },
      { name: 'unnamed', enabled: true },
    ])
    await production.features.create('checkout', {
      variants: weights(1, 2),
      offVariant: 'b',
      rules: [{ when: { user_ids: [1] }, serve: 'off' }],
    })
    const before = await production.features.export()

    const { code, stdout } = await promote('checkout', 'cart', 'cart', '--reason', 'v4.2', '--actor', 'ada')
    expect(code).toBe(0)
    expect(stdout).toMatch(/conditions +now +for everyone\n +after +when the user is in the 25% rollout/)
    await project.ok('diff', 'staging', 'production', 'checkout', 'cart')
    expect(await production.features.get('unnamed')).toBeUndefined()
    expect(await production.features.history(undefined, { limit: 2 })).toMatchObject([
      { name: 'checkout', actor: 'ada', reason: 'v4.2' },
      { name: 'cart', actor: 'ada', reason: 'v4.2' },
    ])
    expect((await promote('checkout')).stdout).toBe('Nothing to change in production for "checkout".\n')

    await paste(project, stdout)
    expect(await production.features.export()).toEqual([{ ...before[0], updatedAt: expect.any(String) }])
  })

  it('writes nothing without a terminal or --yes, nor in a dry run', async () => {
    const { project, staging, production } = await twoStores()
    await staging.features.enable('x')
    expect(await project.run('promote', 'x', ...ROUTE)).toMatchObject({
      code: 2,
      stdout: expect.stringContaining('x  (new)'),
      stderr: expect.stringContaining('Add --yes'),
    })
    expect(await project.json('promote', 'x', ...ROUTE, '--dry-run')).toMatchObject({
      dryRun: true,
      changes: [{ name: 'x', created: true }],
    })
    expect(await project.fails('promote', 'x', '--from', 'staging')).toContain('Name both stores')
    expect(await project.fails('promote', 'x', ...ROUTE, '--store', 'staging')).toContain('does not apply')
    expect(await production.features.history()).toEqual([])
    expect(await project.json('promote', 'x', ...ROUTE, '--yes')).toMatchObject({ undo: [1] })
    expect(await production.features.history()).toMatchObject([{ reason: 'Promoted from staging' }])
  })

  it('is all or nothing, and names everything that is in the way', async () => {
    const { staging, production, refused } = await twoStores()
    await staging.features.import([{ name: 'fine' }, { name: 'dead', killed: true }, { name: 'button' }])
    await staging.features.repository.save({ name: 'broken', conditions: { rollout: 'half' } })
    await production.features.import([
      { name: 'button', variants: weights(1, 1) },
      { name: 'own', conditions: { requires: [{ name: 'button', variant: 'b' }] } },
    ])
    expect(await refused('fine', 'dead', 'broken')).toMatch(
      /"dead" is killed in staging[^]*"broken" is broken/,
    )
    expect(await refused('fine', 'fone', 'own')).toMatch(/Did you mean "fine"\?[^]*removes nothing/)
    expect(await refused('fine', 'button')).toMatch(/Nothing was promoted.*required by "own"/)
    expect(await production.features.history()).toHaveLength(2)
  })

  it('never revives a killed feature, and mends a broken one', async () => {
    const { staging, production, promote } = await twoStores()
    await staging.features.enable('x', { rollout: 50 })
    await production.features.repository.save({ name: 'x', killed: true, conditions: { any: 5 }, rules: 7 })
    expect(await promote('x')).toMatchObject({ code: 0, stderr: expect.stringContaining('stays so') })
    expect(await production.features.get('x')).toMatchObject({ killed: true, conditions: { rollout: 50 } })
  })

  it("leaves grants behind, and with --grants adds them to the target's own", async () => {
    const { staging, production, promote } = await twoStores()
    await staging.features.import([{ name: 'x', enabled: true, grants: [user(1)] }])
    await production.features.import([{ name: 'x', grants: [user(2)] }])
    expect((await promote('x')).stderr).toContain('1 grant that production will not get')
    expect(await production.features.export()).toMatchObject([{ enabled: true, grants: [user(2)] }])
    expect((await promote('x', '--grants')).stdout).toContain('1 grant: user:1')
    expect(await production.features.export()).toMatchObject([{ grants: [user(1), user(2)] }])
  })

  it('writes an export file back, and leaves its other features as they are', async () => {
    const { project, staging, production } = await twoStores()
    await staging.features.enable('x', { rollout: 5 })
    await production.features.import([
      { name: 'other', variants: weights(1, 1), goal: 'buy', grants: [user(2)] },
    ])
    await project.ok('export', 'live.json', '--store', 'production')
    const { features: before } = JSON.parse(project.read('live.json'))
    project.write({ 'remarks.json': `// Ask Ada first.\n${project.read('live.json')}` })
    const into = (file) => ['promote', 'x', '--from', 'staging', '--to', file, '--yes']
    await project.ok(...into('live.json'))
    expect(JSON.parse(project.read('live.json')).features).toEqual([
      ...before,
      expect.objectContaining({ name: 'x', conditions: { rollout: 5 } }),
    ])
    expect(await project.fails(...into('remarks.json'))).toContain('comments would be lost')
    await project.fails(...into('typo.json'))
    expect(project.files().filter((file) => file.includes('.json'))).toEqual(['live.json', 'remarks.json'])
    await project.ok('promote', 'x', '--from', 'live.json', '--to', 'production', '--yes')
    expect(await production.features.get('x')).toMatchObject({ conditions: { rollout: 5 } })
  })
})

describe('prerequisites', () => {
  it('that are missing are named, with a command that brings the whole chain along', async () => {
    const { project, staging, production, refused } = await twoStores()
    const odd = `-it's $HOME`
    await staging.features.import([
      { name: 'top', rules: [{ when: { any: [{ requires: [odd] }] }, serve: 'off' }] },
      { name: odd, conditions: { requires: [{ name: 'button', variant: 'c' }] } },
      { name: 'button', variants: weights(1, 1, 1), conditions: { requires: ['base'] } },
      { name: 'base' },
    ])
    await production.features.create('button', { variants: weights(1, 1) })
    const said = await refused('top')
    expect(said).toMatch(/"top" requires "-it's[^]*to serve "c"[^]*"button" requires "base"/)
    await paste(project, said, '--yes')
    await project.ok('diff', 'staging', 'production')
  })

  it('may come from the configuration, and are warned of when unknown or different', async () => {
    const { staging, production, promote } = await twoStores(
      `toggles: { local: true }, policies: { policy: class { isActive() { return true } } }`,
    )
    await staging.features.import([
      { name: 'x', conditions: { requires: ['local', 'policy', 'in_code', 'base'] } },
      { name: 'base', enabled: true },
    ])
    await production.features.add('base')
    const result = await promote('x')
    expect(result.code).toBe(0)
    expect(warningsOf(result)).toEqual([
      expect.stringContaining('"in_code", which is in neither store'),
      expect.stringContaining('"base", which is not the same in production: there it is off.'),
    ])
  })

  it('count when the default conditions set them', async () => {
    const { staging, refused } = await twoStores(`defaultConditions: { requires: ['site_up'] }`)
    await staging.features.import([{ name: 'x' }, { name: 'site_up' }])
    expect(await refused('x')).toContain('togglery promote x site_up --from staging --to production')
  })
})

describe('users', () => {
  it('get the variants of the source where the feature is new', async () => {
    const { staging, production, promote } = await twoStores()
    await staging.features.create('old', { enabled: true, variants: weights(1, 1, 1) })
    await staging.features.update('old', { variants: weights(1, 5, 3) })
    await staging.features.rename('old', 'x')
    await promote('x')
    expect(await variantsIn(production, 'x')).toEqual(await variantsIn(staging, 'x'))
  })

  it.each([
    ['weights', (...list) => ({ variants: weights(...list) })],
    [
      'a split',
      (...list) => ({
        variants: weights(1, 0, 0),
        rules: [
          {
            when: {},
            serve: { split: weights(...list).map(({ name, weight }) => ({ variant: name, weight })) },
          },
        ],
      }),
    ],
  ])(
    'of the target stay put as far as %s can let them, whatever the source went through',
    async (_, shares) => {
      const { project, staging, production, promote } = await twoStores()
      await production.features.create('x', { enabled: true, ...shares(40, 30, 30) })
      await staging.features.create('x', { enabled: true, ...shares(1, 1, 5) })
      await staging.features.update('x', shares(50, 30, 20))
      const before = await variantsIn(production, 'x')
      expect(moved(before, await variantsIn(staging, 'x'))).toBeGreaterThan(0.4)
      expect(warningsOf(await promote('x'))).toEqual([])
      expect(moved(before, await variantsIn(production, 'x'))).toBeCloseTo(0.1, 1)
      expect(await project.ok('diff', 'staging', 'production')).toContain("a user's variant may differ")
    },
  )

  it('follow an assignment that the source has kept from a rollout that is gone', async () => {
    const { project, staging, production, promote } = await twoStores()
    const variants = weights(1, 1)
    await production.features.create('x', { enabled: true, variants })
    await staging.features.create('x', {
      enabled: true,
      variants,
      conditions: { rollout: { percentage: 5, seed: 's' } },
    })
    await staging.features.enable('x', {})
    expect((await promote('x')).stderr).toContain('many get another variant')
    expect(await variantsIn(production, 'x')).toEqual(await variantsIn(staging, 'x'))
    await project.ok('diff', 'staging', 'production')
  })

  it('are said to move when the seed changes, and only if it places anyone', async () => {
    const { staging, production, promote } = await twoStores()
    const half = { name: 'half', enabled: true, conditions: { rollout: 50 } }
    await staging.features.import([
      { ...half, seed: 'other' },
      { name: 'all', enabled: true, seed: 'former' },
      { name: 'new', seed: 'old' },
    ])
    await production.features.import([half, { name: 'all', enabled: true }, { name: 'old' }])
    expect(warningsOf(await promote('half', 'all', 'new'))).toEqual([
      expect.stringContaining('"half" gets another seed, so users of production are drawn anew'),
      expect.stringContaining('togglery rename old new --store production'),
    ])
    expect(await production.features.get('half')).toMatchObject({ seed: 'other' })
  })

  it("stay in the target's own experiment run, until the weights change", async () => {
    const defaultConditions = { rollout: { percentage: 100, by: 'org' } }
    const { staging, production, promote } = await twoStores(
      `defaultConditions: ${JSON.stringify(defaultConditions)}`,
      { defaultConditions },
    )
    const runs = async ({ features }) => (await features.get('x')).runs
    await staging.features.create('x', { variants: weights(1, 1), goal: 'buy' })
    await promote('x')
    const [first] = await runs(production)
    expect(first).toMatchObject({ by: 'org', endedAt: null })
    expect(first.id).not.toBe((await runs(staging))[0].id)
    await staging.features.enable('x')
    expect(warningsOf(await promote('x'))).toEqual([])
    expect(await production.features.get('x')).toMatchObject({ enabled: true })
    expect(await runs(production)).toEqual([first])
    await staging.features.update('x', { variants: weights(1, 2) })
    expect((await promote('x')).stderr).toContain('ends the run')
    expect(await runs(production)).toMatchObject([
      { id: first.id, endedAt: expect.any(String) },
      { endedAt: null },
    ])
  })
})

describe('a release', () => {
  it('in the target is not overwritten until it has ended', async () => {
    const { staging, production, promote, refused } = await twoStores()
    await staging.features.enable('x')
    await production.features.release('x', { steps: [5] })
    expect(await refused('x')).toContain('"x" has a release in production, running at 5%')
    await production.features.pauseRelease('x')
    expect(await refused('x')).toMatch(/paused at 5%.*togglery release x --abort --store production/)
    const { release } = await production.features.abortRelease('x')
    expect(warningsOf(await promote('x'))).toEqual([expect.stringContaining('in production was rolled back')])
    const { conditions, release: kept } = await production.features.get('x')
    expect([conditions, kept]).toEqual([{}, release])
  })

  it('in the source is named, and stays there', async () => {
    const { project, staging, production, promote } = await twoStores()
    await staging.features.release('x', { steps: [5] })
    expect((await promote('x')).stderr).toContain('in the middle of a release in staging, running at 5%')
    const promoted = await production.features.get('x')
    expect(promoted).toMatchObject({ enabled: true, conditions: { rollout: 5 } })
    expect(promoted).not.toHaveProperty('release')
    expect(await project.ok('diff', 'staging', 'production')).toContain('"x" has a release in staging')
  })
})

describe.runIf(hasScript)('on a terminal', () => {
  it('a release that starts while it asks is not overwritten', async () => {
    const { project, staging, production } = await twoStores()
    await staging.features.enable('x')
    const { answer } = await untilAsked(project, ['x', ...ROUTE])
    const released = await production.features.release('x', { steps: [5] })
    expect(await answer('y')).toMatchObject({ code: 2, stdout: expect.stringContaining('release running') })
    expect(await production.features.get('x')).toEqual(released)
  })

  it("it takes no step of the target's releases while it only looks", async () => {
    const { project, staging, production } = await twoStores()
    await staging.features.enable('x')
    const { repository } = production.features
    const scheduled = await production.features.release('other', { startAt: '2999-01-01' })
    await production.close()
    await repository.save({
      ...scheduled,
      release: { ...scheduled.release, startAt: '2020-01-01T00:00:00.000Z' },
    })
    const head = await repository.journal.head()
    const { answer } = await untilAsked(project, ['x', ...ROUTE])
    // An application would have taken the step several times over by then.
    await sleep(2000)
    await answer('n')
    expect(await repository.journal.head()).toEqual(head)
  })

  it('Enter alone promotes nothing', async () => {
    const { project, staging, production } = await twoStores()
    await staging.features.enable('x')
    const { shown, answer } = await untilAsked(project, ['x', ...ROUTE])
    expect(shown).toContain('on for everyone')
    expect((await answer('\r')).code).toBe(2)
    expect(await production.features.all()).toEqual([])
  })

  it('a prerequisite that goes while it asks stops the promotion', async () => {
    const { project, staging, production } = await twoStores()
    await staging.features.import([{ name: 'x', conditions: { requires: ['base'] } }, { name: 'base' }])
    await production.features.add('base')
    const { answer } = await untilAsked(project, ['x', ...ROUTE])
    await production.features.remove('base')
    expect(await answer('y')).toMatchObject({ code: 2, stdout: expect.stringContaining('"base": removed') })
    expect(await production.features.all()).toEqual([])
  })

  it('an export file that is edited while it asks is not overwritten', async () => {
    const { project, staging } = await twoStores()
    await staging.features.enable('x')
    await project.ok('export', 'live.json', '--store', 'production')
    const { answer } = await untilAsked(project, ['x', '--from', 'staging', '--to', 'live.json'])
    const edited = project.read('live.json').replace('[', '[{ "name": "theirs" }')
    project.write({ 'live.json': edited })
    expect(await answer('y')).toMatchObject({ code: 2, stdout: expect.stringContaining('has changed since') })
    expect(project.read('live.json')).toBe(edited)
  })
})
