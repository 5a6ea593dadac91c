import { describe, expect, test } from 'vitest'
import { newStore, start, STORES } from './shared-store.js'

const PLAN = { steps: [20, 60], hold: 3600 }

describe.each(STORES)('on %s', (_title, kind, server) => {
  async function bothVersions() {
    const store = newStore(kind, server.url)
    const released = await start('released', store, { migrate: true })
    return { store, released, today: await start('today', store) }
  }

  test.runIf(server)('notes come with a migration, and the released version is blind to them', async () => {
    const { store, released, today } = await bothVersions()
    await released.call('toggles.features.enable', 'before')
    // Redis has no tables to miss.
    if (kind !== 'redis') {
      const refusal = /STORE_NOT_MIGRATED.*togglery migrate/
      await expect(today.call('repository.notes.read', 'a')).rejects.toThrow(refusal)
      await expect(today.call('toggles.features.release', 'a', PLAN)).rejects.toThrow(refusal)
    }
    const head = await released.call('repository.journal.head')
    await today.call('repository.migrate')
    expect(await today.call('repository.notes.write', 'a', 'kept', '')).toBe(true)
    expect(await released.call('repository.journal.head')).toEqual(head)

    const again = await start('released', store, { migrate: true })
    await again.call('toggles.features.enable', 'after')
    await again.call('toggles.refresh')
    expect(await again.call('toggles.getActiveToggles')).toEqual(expect.arrayContaining(['before', 'after']))
    expect(await today.call('repository.notes.read', 'a')).toMatchObject({ value: 'kept' })
    for (const app of [released, again, today]) expect(await app.call('errors')).toEqual([])

    // Its rollback leaves the notes, beside which either version starts a new store.
    await Promise.all([released.stop(), today.stop()])
    await again.call('repository.rollback')
    await again.stop()
    for (const version of ['released', 'today']) {
      const fresh = await start(version, store, { migrate: true })
      expect(await fresh.call('repository.all')).toEqual([])
      expect(await fresh.call('errors')).toEqual([])
    }
  })

  test.runIf(server)('the released version follows a release, keeps it, and pauses it by hand', async () => {
    const { released, today } = await bothVersions()
    const old = (method, ...args) => released.call(`toggles.features.${method}`, ...args)
    const now = (method, ...args) => today.call(`toggles.features.${method}`, ...args)
    const releaseOf = async (name) => (await today.call('repository.findByName', name)).release
    /** Of the application's 200 users, about that share has it, and the same ones in both versions. */
    async function expectPercentage(name, percentage) {
      const answers = async (app) => (await app.call('answers', [name]))[0]
      const miss = async () => Math.abs((await answers(released)).filter(Boolean).length / 2 - percentage)
      await expect.poll(miss).toBeLessThan(7)
      await expect.poll(() => answers(today)).toEqual(await answers(released))
    }

    await today.call('repository.migrate')
    await now('release', 'checkout', PLAN, { actor: 'ann' })
    await expectPercentage('checkout', 20)
    await now('advanceRelease', 'checkout', { actor: 'bob' })
    await expectPercentage('checkout', 60)
    expect(await old('history', 'checkout')).toMatchObject([
      {
        action: 'step',
        actor: 'bob',
        before: { conditions: { rollout: 20 } },
        after: { conditions: { rollout: 60 } },
      },
      { action: 'release', actor: 'ann' },
    ])

    const running = await releaseOf('checkout')
    expect(running).toMatchObject({ state: 'running', percentage: 60 })
    await old('update', 'checkout', { description: 'One page' })
    await old('enableFor', 'checkout', { type: 'user', id: 'tester' })
    await old('rename', 'checkout', 'pay')
    await expect.poll(() => today.call('toggles.isActive', 'pay', { user_id: 'tester' })).toBe(true)
    expect(await releaseOf('pay')).toEqual(running)

    await old('enable', 'pay', { rollout: 35 })
    await expect
      .poll(() => releaseOf('pay'))
      .toMatchObject({ state: 'paused', percentage: 35, reason: 'Its percentage was set by hand.' })
    await expectPercentage('pay', 35)

    await now('resumeRelease', 'pay')
    expect(await releaseOf('pay')).toMatchObject({ state: 'running', percentage: 35 })
    await old('kill', 'pay')
    await expect
      .poll(() => releaseOf('pay'))
      .toMatchObject({ state: 'paused', reason: 'The feature was killed.' })
    expect(await old('get', 'pay')).toMatchObject({ killed: true })
    await old('revive', 'pay')
    expect(await releaseOf('pay')).toMatchObject({ id: running.id, state: 'paused' })
    for (const app of [released, today]) expect(await app.call('errors')).toEqual([])
  })
})
