import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { folder, newStore, start, STORES } from './shared-store.js'
import { togglery } from './versions.js'

const user = (id) => ({ type: 'user', id })
const ODD = 'Größe/100% 🚀'
const NAMES = ['plain', 'ruled', 'granted', 'killed', 'renamed', 'button', ODD, 'removed', 'old_name']
const VARIANTS = [
  { name: 'blue', weight: 60, value: { size: 0 } },
  { name: 'green', weight: 40, value: false },
]
const RULES = {
  any: [{ user_roles: ['staff'] }, { custom: { plan: { in: ['pro'] } }, rollout: 40 }],
  not: { user_ids: [3] },
  requires: ['plain'],
  start_date: '2020-01-01',
}

/** A new store, in which the released version has written some of everything. */
async function releasedStore(kind, url) {
  const store = newStore(kind, url)
  const snapshot = join(folder, `${store.name}.snapshot`)
  const released = await start('released', { ...store, snapshot }, { migrate: true })
  for (const [method, ...args] of [
    ['enable', 'plain'],
    ['enable', 'ruled', RULES, { actor: 'ops', reason: 'a "careful" start' }],
    ['add', 'granted'],
    [
      'enableFor',
      'granted',
      [user(0), user(7), user(8), user('361543889154473984'), { type: 'team', id: 4 }],
    ],
    ['disableFor', 'granted', user(8)],
    ['enable', 'killed'],
    ['kill', 'killed'],
    ['enable', 'old_name', { rollout: 50 }],
    ['enableFor', 'old_name', user(1)],
    ['rename', 'old_name', 'renamed'],
    ['enable', 'removed'],
    ['remove', 'removed'],
    ['create', ODD, { enabled: true, description: 'Two\nlines, 😀', tags: ['a', 'B'] }],
    ['create', 'button', { enabled: true, variants: VARIANTS, goal: 'buy' }],
    ['enable', 'counted'],
  ])
    await released.call(`toggles.features.${method}`, ...args)
  await released.call('answers', ['counted', 'button'])
  await released.call('convert', 'buy', 50)
  await released.call('toggles.analytics.flush')
  return { store, released, snapshot }
}

/** All that a version reads from the store. Its answers expose the same users again, who must count once. */
async function contents(app) {
  const answers = await app.call('answers', NAMES)
  await app.call('toggles.analytics.flush')
  const experiments = await app.call('toggles.analytics.experiment', 'button')
  return {
    answers,
    features: await app.call('toggles.features.export'),
    history: await app.call('history'),
    usage: await app.call('toggles.analytics.usage', ['counted']),
    experiments: experiments.map(({ run, variants }) => ({ run, variants })),
    errors: await app.call('errors'),
  }
}

const sum = (items, key) => items.reduce((total, item) => total + item[key], 0)

/** The reader is told nothing: it must notice by itself, as a running process does. */
async function seesWrites(writer, reader, name) {
  const write = (method, ...args) => writer.call(`toggles.features.${method}`, ...args)
  const sees = (feature, id) => expect.poll(() => reader.call('toggles.isActive', feature, { user_id: id }))
  await write('enable', name, { user_ids: [1] })
  await sees(name, 1).toBe(true)
  await write('enableFor', name, [user(2), user(3)])
  await sees(name, 2).toBe(true)
  await write('disableFor', name, user(3))
  await sees(name, 3).toBe(false)
  await write('rename', name, `${name}_2`)
  await sees(`${name}_2`, 2).toBe(true)
  await sees(name, 1).toBe(false)
  await write('kill', `${name}_2`)
  await sees(`${name}_2`, 2).toBe(false)
  // The reader changes what the writer made, and the other way round.
  await reader.call('toggles.features.revive', `${name}_2`)
  await expect.poll(() => writer.call('toggles.isActive', `${name}_2`, { user_id: 2 })).toBe(true)
  await write('update', 'ruled', { description: name })
}

const weighted = (blue, green) => VARIANTS.map((variant, at) => ({ ...variant, weight: [blue, green][at] }))
const NEWER = ['ordered', 'operator']

/** Today's version adds what the release does not know. Overlooking either would let more people in. */
async function addNewer(today) {
  const write = (method, ...args) => today.call(`toggles.features.${method}`, ...args)
  const rules = [{ when: { custom: { plan: 'free' } }, serve: 'off' }]
  await write('create', 'ordered', { enabled: true, variants: weighted(1, 1), rules, offVariant: 'green' })
  await write('update', 'ordered', { variants: weighted(2, 1) })
  await write('enable', 'operator', { not: { custom: { plan: { is: 'free' } } } })
  const answers = await today.call('answers', NEWER)
  expect(answers.map((each) => each.filter(Boolean).length)).toEqual([100, 100])
  return answers
}

async function findsNewerBroken(released) {
  for (const name of NEWER)
    await expect.poll(() => released.call('toggles.explain', name)).toMatchObject({ cause: 'broken' })
  expect(new Set((await released.call('answers', NEWER)).flat())).toEqual(new Set([false]))
  expect(await released.call('toggles.isActive', 'plain')).toBe(true)
}

describe.each(STORES)('on %s', (_title, kind, server) => {
  test.runIf(server)('what the release stored opens whole, before and after a migration', async () => {
    const { store, released } = await releasedStore(kind, server.url)
    const stored = await contents(released)
    await released.stop()
    const { variants } = stored.experiments[0]
    expect([stored.features.length, stored.history.length, stored.usage[0].on > 0]).toEqual([8, 15, true])
    expect([sum(variants, 'units'), sum(variants, 'conversions'), stored.errors]).toEqual([200, 50, []])

    for (const migrate of [false, true])
      expect(await contents(await start('today', store, { migrate }))).toMatchObject(stored)
  })

  test.runIf(server)('both versions work on one store, before and after a migration', async () => {
    const { store, released } = await releasedStore(kind, server.url)
    const today = await start('today', store)
    const counted = async () => (await released.call('toggles.analytics.usage', ['counted']))[0].on
    for (const stage of ['before', 'after']) {
      if (stage === 'after') await today.call('repository.migrate')
      await seesWrites(released, today, `released_${stage}`)
      await seesWrites(today, released, `today_${stage}`)

      const earlier = await counted()
      for (const app of [released, today]) {
        await app.call('toggles.isActive', 'counted')
        await app.call('toggles.analytics.flush')
      }
      expect(await counted()).toBe(earlier + 2)
      expect(await contents(today)).toMatchObject({ ...(await contents(released)), errors: [] })
      expect(await released.call('errors')).toEqual([])
    }

    // A rollback: the release starts anew, and runs its own migration, as many applications do at each start.
    const again = await start('released', store, { migrate: true })
    await seesWrites(again, today, 'rolled_back')
    expect(await contents(today)).toMatchObject(await contents(again))
  })

  test.runIf(server)('the release keeps newer targeting off, can kill it, and loses none of it', async () => {
    const { store, released } = await releasedStore(kind, server.url)
    const today = await start('today', store, { migrate: true })
    const answers = await addNewer(today)
    const stored = async () => {
      const features = await Promise.all(NEWER.map((name) => today.call('toggles.features.get', name)))
      return features.map(({ revision, updatedAt, ...rest }) => rest)
    }
    const before = await stored()
    expect(Object.keys(before[0])).toEqual(expect.arrayContaining(['rules', 'offVariant', 'assignment']))
    for (const app of [released, await start('released', store)]) {
      await findsNewerBroken(app)
      for (const name of NEWER)
        expect(await app.call('errors')).toContainEqual(expect.stringMatching(`^BROKEN_FEATURE.*"${name}"`))
    }

    for (const name of NEWER) await released.call('toggles.features.kill', name)
    await expect.poll(async () => (await today.call('answers', NEWER)).flat().some(Boolean)).toBe(false)
    expect(await stored()).toEqual(before.map((feature) => ({ ...feature, killed: true })))
    for (const name of NEWER) await released.call('toggles.features.revive', name)
    await expect.poll(() => today.call('answers', NEWER)).toEqual(answers)
    expect([await stored(), await today.call('errors')]).toEqual([before, []])
  })
})

describe("the release's files", () => {
  test('a snapshot gives the same answers while the store is away', async () => {
    const { released, snapshot } = await releasedStore('sqlite')
    await released.call('toggles.snapshot')
    const answers = await released.call('answers', NAMES)
    await released.stop()
    const today = await start('today', { kind: 'away', snapshot })
    expect(await today.call('toggles.status')).toMatchObject({
      stores: [{ source: 'snapshot', features: 8 }],
    })
    expect(await today.call('answers', NAMES)).toEqual(answers)
  })

  test('in a shared snapshot, the release keeps newer targeting off, and its kill loses none of it', async () => {
    const { store, released, snapshot } = await releasedStore('sqlite')
    await released.stop()
    const today = await start('today', { ...store, snapshot }, { migrate: true })
    const answers = await addNewer(today)
    const { rules, offVariant, assignment } = await today.call('toggles.features.get', 'ordered')
    await today.call('toggles.snapshot')
    await today.stop()
    const cold = await start('released', { kind: 'away', snapshot })
    // From a snapshot, the release emits no BROKEN_FEATURE for any feature. Its explanation tells.
    await findsNewerBroken(cold)
    await cold.stop()

    const writer = await start('released', { ...store, snapshot })
    for (const name of NEWER) await writer.call('toggles.features.kill', name)
    await writer.call('toggles.snapshot')
    const killed = await start('today', { kind: 'away', snapshot })
    expect(await killed.call('toggles.explain', 'ordered')).toMatchObject({ cause: 'killed' })
    await killed.stop()
    for (const name of NEWER) await writer.call('toggles.features.revive', name)
    await writer.call('toggles.snapshot')
    const revived = await start('today', { kind: 'away', snapshot })
    expect(await revived.call('answers', NEWER)).toEqual(answers)
    expect(await revived.call('feature', 'ordered')).toMatchObject({ rules, offVariant, assignment })
  })

  test.each(['json', 'csv'])('an export as %s is imported as the release imports it', async (format) => {
    const { store } = await releasedStore('sqlite')
    const file = `${store.name}.${format}`
    await togglery(
      'released',
      folder,
      'export',
      file,
      '--store',
      `sqlite:${store.address}?table=${store.name}`,
    )
    const imported = {}
    for (const version of ['released', 'today']) {
      const run = (...args) => togglery(version, folder, ...args, '--store', `sqlite:${file}.${version}.db`)
      await run('import', file)
      await run('export', `${file}.${version}.json`)
      const { features } = JSON.parse(readFileSync(join(folder, `${file}.${version}.json`), 'utf8'))
      imported[version] = features.map(({ createdAt, updatedAt, ...rest }) => rest)
    }
    expect(imported.released).toHaveLength(8)
    expect(imported.today).toMatchObject(imported.released)
  })
})
