import { MemoryFeatureRepository } from '@togglery/core'
import { RequestScopes } from '@togglery/core/adapter'
import { expect, test, vi } from 'vitest'
import { actions, pass, processes, standing, traffic } from './release-support.ts'
import { BespokeRepository, ready, user, wrapping } from './support.ts'

const QUICK = { steps: [10, 50], hold: 10, minUsers: 20 }
const DAY = 86_400_000

async function counted(features) {
  await pass(2)
  const { on, off } = await features.releaseProgress('x')
  return { requests: on.requests + off.requests, failed: on.failed + off.failed }
}

test('each step lasts its hold and until enough users have had the feature, and 100 comes last', async () => {
  const { features, toggles } = await processes()
  await features.release('x', QUICK)
  const waits = async (seconds) => {
    await pass(seconds)
    const { waitingFor, summary } = await features.releaseProgress('x')
    return [waitingFor, summary]
  }
  expect(await waits(600)).toEqual(['outcomes', expect.stringMatching(/^At 10%. Waiting for requests: none/)])
  traffic(toggles, 5, undefined, { user_id: undefined })
  expect(await waits(2)).toEqual(['ids', expect.stringContaining('with user_id in their context')])
  traffic(toggles, 30)
  expect(await waits(2)).toEqual(['users', expect.stringMatching(/Waiting for \d+ more users/)])
  traffic(toggles, 1000)
  expect((await waits(2))[0]).toBe('outcomes')
  traffic(toggles, 1000)
  expect(await waits(2)).toEqual(['hold', expect.stringMatching(/^At 50%. It goes to 100% in \d seconds/)])
  expect(await waits(10)).toEqual([null, 'Done: it has reached 100%.'])
  expect([await standing(features), await actions(features)]).toEqual([
    ['done', 100],
    ['release', 'step', 'step'],
  ])
  const { series } = await features.releaseProgress('x')
  expect(series.map(({ percentage, on, off }) => [percentage, on.requests + off.requests])).toEqual([
    [10, 30],
    [10, 1000],
    [50, 1000],
  ])
})

test('a feature that fails is rolled back everywhere, once, with the evidence; grants and conditions stay', async () => {
  const { features, all } = await processes({}, {}, {})
  await features.create('x', { conditions: { user_roles: ['pro'] } })
  await features.enableFor('x', user('tester'))
  await features.release('x', QUICK)
  await pass(1)
  const events = all.map(({ toggles }) => {
    const heard = []
    toggles.on('change', ({ action, entry }) => heard.push([action, entry.actor, entry.reason]))
    return heard
  })
  for (const { toggles } of all) traffic(toggles, 200, (on) => on, { role: 'pro' })
  await pass(600)
  const evidence =
    /^At 10%, (\d+) of \1 requests with the feature failed \(100%\), against 0 of \d+ without it \(0%\)/
  expect(events).toEqual(all.map(() => [['rollback', 'togglery', expect.stringMatching(evidence)]]))
  expect(await features.get('x')).toMatchObject({
    conditions: { user_roles: ['pro'], rollout: 0 },
    release: { state: 'rolled_back' },
  })
  expect(all.map(({ toggles }) => toggles.isActive('x', { user_id: 'tester' }))).toEqual([true, true, true])
  expect(all.flatMap(({ logs }) => logs)).toEqual([
    expect.stringMatching(/^warn: The release of "x" was rolled back/),
  ])
})

test('one user who retries through several processes does not roll it back', async () => {
  const { features, toggles, all } = await processes({}, {}, {}, {})
  await features.release('x', { ...QUICK, hold: 3600 })
  await pass(1)
  const user_id = Array.from({ length: 200 }, (_, id) => `u${id}`).find((id) =>
    toggles.isActive('x', { user_id: id }),
  )
  for (let second = 0; second < 30; second++) {
    for (const one of all) traffic(one.toggles, 20, () => true, { user_id })
    traffic(toggles, 100)
    await pass(1)
  }
  expect([await standing(features), await counted(features)]).toEqual([
    ['running', 10],
    { requests: 5400, failed: 2400 },
  ])
})

test('while every request fails on both sides, it neither rolls back nor goes on', async () => {
  const { features, toggles } = await processes()
  await features.release('x', QUICK)
  traffic(toggles, 900, () => true)
  await pass(60)
  expect((await features.releaseProgress('x')).summary).toMatch(
    /^At 10%. Waiting for 20 more users.*Its requests are failing/,
  )
})

test('processes whose clocks are days apart take each step once, and none early', async () => {
  const { features, all } = await processes(
    { clock: () => Date.now() - 2 * DAY },
    { clock: () => Date.now() + DAY },
    {},
  )
  const times = [Date.now()]
  all[2].toggles.on('change', ({ action }) => action === 'step' && times.push(Date.now()))
  await features.release('x', { steps: [1, 5, 25], hold: 60, guard: false })
  await pass(600)
  expect(times.slice(1).map((time, index) => Math.floor((time - times[index]) / 10_000))).toEqual([6, 6, 6])
})

test('a process that starts in the middle of a step goes on from what those before it have reported', async () => {
  const { features, toggles, repository } = await processes()
  await features.release('x', { ...QUICK, hold: 60 })
  traffic(toggles, 1000)
  await toggles.close()
  await pass(40)
  const next = await ready({ repository })
  await pass(10)
  expect(await standing(next.features)).toEqual(['running', 10])
  await pass(12)
  expect(await standing(next.features)).toEqual(['running', 50])
})

test('a test can move the clock instead of waiting', async () => {
  let now = 0
  const { features } = await processes({ clock: () => now })
  await features.release('x', { guard: false })
  now += 3_600_000
  await pass(2)
  expect(await standing(features)).toEqual(['running', 5])
})

test('with the store away no step is taken, and a rollback that is due lands when it is back', async () => {
  const { features, toggles, repository, logs } = await processes()
  await features.release('x', QUICK)
  traffic(toggles, 1000)
  await pass(2)
  const away = (object, method) => vi.spyOn(object, method).mockRejectedValue(new Error('down'))
  const [commit, read] = [away(repository.journal, 'commit'), away(repository.notes, 'read')]
  traffic(toggles, 500, (on) => on)
  await pass(60)
  expect(await features.releaseProgress('x')).toMatchObject({
    waitingFor: 'store',
    summary: expect.stringContaining('down'),
  })
  read.mockRestore()
  await pass(60)
  expect([await standing(features), logs.at(-1)]).toEqual([
    ['running', 10],
    expect.stringContaining('has to be rolled back'),
  ])
  commit.mockRestore()
  await pass(3)
  expect(await actions(features)).toEqual(['release', 'rollback'])
})

test('outcomes whose write was not confirmed are counted once', async () => {
  const { features, toggles, repository } = await processes()
  await features.release('x')
  await pass(1)
  const write = repository.notes.write.bind(repository.notes)
  vi.spyOn(repository.notes, 'write').mockImplementationOnce((...args) =>
    write(...args).then(() => Promise.reject(new Error('cut'))),
  )
  traffic(toggles, 300)
  await pass(5)
  expect(await counted(features)).toEqual({ requests: 300, failed: 0 })
})

test('only answers that the percentage decided count, once for a request', async () => {
  const providers = [{ driver: 'querystring' }, { driver: 'repository' }, { driver: 'local' }]
  const { features, toggles } = await processes({ providers, toggles: { site: true, down: false } })
  await features.create('x', {
    conditions: { any: [{ user_roles: ['staff'] }, { user_roles: ['pro'], rollout: 0, requires: ['site'] }] },
    rules: [{ when: { custom: { banned: true } }, serve: 'off' }],
  })
  await features.enableFor('x', user('tester'))
  await features.release('x', { steps: [50] })
  for (const context of [
    { role: 'staff' },
    { role: 'free' },
    { role: 'pro', banned: true },
    { role: 'pro', user_id: 'tester' },
  ])
    traffic(toggles, 20, undefined, context)
  const scope = (more) => toggles.scope({ context: { role: 'pro', user_id: 1 }, ...more })
  const [overridden, listing, unfinished, twice] = [scope({ query: 'feature=x' }), scope(), scope(), scope()]
  for (const one of [overridden, unfinished, twice, twice]) one.isActive('x')
  listing.getToggles()
  for (const one of [overridden, listing, twice, twice]) one.finish()
  traffic(toggles, 20, undefined, { role: 'pro' })
  await pass(10)
  expect(await counted(features)).toEqual({ requests: 21, failed: 0 })
})

test('a variant, a value and a feature that requires it are checks of it too', async () => {
  const { features, toggles } = await processes()
  await features.release('x', { steps: [50] })
  await features.enable('y', { requires: ['x'] })
  for (const check of [
    (it) => it.variant('x'),
    (it) => it.value('x', 1),
    (it) => it.isActive('y'),
    (it) => it.features.isEnabled('x'),
  ]) {
    const scope = toggles.scope({ context: { user_id: 1 } })
    check(scope)
    scope.finish({ failed: true })
  }
  expect(await counted(features)).toEqual({ requests: 4, failed: 4 })
})

test('it works behind a driver that wraps the store', async () => {
  const { toggles, features } = await (async () => {
    await processes()
    const repository = new MemoryFeatureRepository()
    return ready({ repository, ...wrapping(repository) })
  })()
  await features.release('x', QUICK)
  traffic(toggles, 300, (on) => on)
  await pass(2)
  expect(await standing(features)).toEqual(['rolled_back', 0])
})

test('a job reports by itself: a throw, a slow run and one that never ends have failed', async () => {
  const { features, toggles } = await processes({ toggles: { jobs: true } })
  await features.release('x', { steps: [50], slow: 1000 })
  const job = toggles.when('jobs', (user_id, work) => (toggles.isActive('x', { user_id }), work()))
  await job(1, () => {})
  await expect(job(2, () => Promise.reject(new Error('broken')))).rejects.toThrow('broken')
  void job(3, () => new Promise((resolve) => setTimeout(resolve, 1001)))
  void job(4, () => new Promise(() => {}))
  await pass(1)
  expect(await counted(features)).toEqual({ requests: 4, failed: 3 })
})

test.each([true, { failed: 'yes' }, { fail: true }, { failed: new Error('x') }])(
  'finish(%j) is refused',
  async (outcome) => {
    const { toggles } = await processes()
    expect(() => toggles.scope().finish(outcome)).toThrow(/finish takes \{ failed: true \}/)
  },
)

test('store traffic and the evidence stay bounded, hold no ids, and go with the release', async () => {
  const { features, toggles, repository } = await processes()
  const { release } = await features.release('x', { steps: [50], hold: 86_400 })
  const write = vi.spyOn(repository.notes, 'write')
  for (let second = 0; second < 200; second++) {
    for (let index = 0; index < 500; index++) {
      const scope = toggles.scope({ context: { user_id: `person-${second}-${index}` } })
      scope.isActive('x')
      scope.finish({ failed: index % 2 === 0 })
    }
    await pass(1)
  }
  const sizes = write.mock.calls.map(([, value]) => value.length)
  expect([
    sizes.length <= 600,
    Math.max(...sizes) < 60_000,
    write.mock.lastCall[1].includes('person'),
  ]).toEqual([true, true, false])
  expect(Math.abs((await features.releaseProgress('x')).users / 25_000 - 1)).toBeLessThan(0.2)
  await features.remove('x')
  await pass(1)
  expect((await repository.notes.read(`release:${release.id}`)).value).toBeUndefined()
})

test('before a freeze, afterRequest reports and makes the change that is due', async () => {
  const { features, toggles } = await ready()
  await features.release('x', QUICK)
  traffic(toggles, 300, (on) => on)
  await toggles.afterRequest()
  expect(await standing(features)).toEqual(['rolled_back', 0])
})

/** A process of its own on that store, whose line to it can be cut. */
async function behindLine(repository) {
  const line = { isCut: false }
  const through = (target) =>
    new Proxy(target, {
      get: (_target, key) => {
        if (key === 'subscribe') return undefined
        const value = target[key]
        if (key === 'journal' || key === 'notes') return through(value)
        if (typeof value !== 'function') return value
        return (...args) => (line.isCut ? Promise.reject(new Error('cut')) : value.apply(target, args))
      },
    })
  return Object.assign(line, await ready({ repository: through(repository) }))
}

async function breaksWhileCutOff() {
  const { features, repository } = await processes()
  await features.release('x', { steps: [50], hold: 60 })
  const app = await behindLine(repository)
  traffic(app.toggles, 1000)
  await pass(30)
  app.isCut = true
  traffic(app.toggles, 200, (on) => on)
  return { features, app }
}

test('failures that the last step has overtaken, because their process was cut off, still roll it back', async () => {
  const { features, app } = await breaksWhileCutOff()
  await pass(60)
  expect(await standing(features)).toEqual(['done', 100])
  app.isCut = false
  await pass(10)
  expect(await standing(features)).toEqual(['rolled_back', 0])
})

test('but not once a person has taken it on from there', async () => {
  const { features, app } = await breaksWhileCutOff()
  await features.setRollout('x', 100)
  await features.resumeRelease('x')
  app.isCut = false
  await pass(10)
  expect(await standing(features)).toEqual(['done', 100])
})

test('an outage of both sides that starts late in a step holds it until a request succeeds again', async () => {
  const { features, toggles } = await processes()
  await features.release('x', QUICK)
  traffic(toggles, 1000)
  await pass(2)
  traffic(toggles, 1000, () => true)
  await pass(60)
  expect((await features.releaseProgress('x')).summary).toMatch(/^At 10%.*Its requests are failing/)
  traffic(toggles, 100)
  await pass(2)
  expect(await standing(features)).toEqual(['running', 50])
})

test('where only those who have the feature report, failures cannot be judged, so it waits', async () => {
  const { features, toggles } = await processes()
  await features.release('x', QUICK)
  for (let user_id = 0; user_id < 3000; user_id++) {
    const scope = toggles.scope({ context: { user_id } })
    if (scope.isActive('x')) scope.finish({ failed: user_id % 3 > 0 })
  }
  await pass(60)
  expect(await features.releaseProgress('x')).toMatchObject({
    waitingFor: 'others',
    release: { percentage: 10 },
  })
})

test('it warns of a step that is over before a request can count as slow', async () => {
  const { features, logs } = await processes()
  await features.release('x', { hold: 20, slow: 30_000 })
  expect(logs).toEqual([expect.stringContaining('Make "hold" longer than "slow"')])
})

test('on a store with notes and no journal, a process that is behind leaves the next step its evidence', async () => {
  const {
    repository: { notes },
  } = await processes()
  const repository = Object.assign(new BespokeRepository(), { notes })
  const { features, toggles } = await ready({ repository })
  await features.release('x')
  const behind = await ready({ repository })
  await pass(1)
  await features.advanceRelease('x')
  traffic(toggles, 1000)
  await pass(2)
  traffic(behind.toggles, 10)
  expect(await counted(features)).toEqual({ requests: 1000, failed: 0 })
})

test('where far more clients hang up with the feature, it neither rolls back nor goes on', async () => {
  const { features, toggles } = await processes()
  await features.release('x', QUICK)
  const scopes = new RequestScopes(toggles, { context: (context) => context }, () => undefined)
  for (let user_id = 0; user_id < 2000; user_id++) {
    const opened = scopes.open({ user_id }, '/')
    opened.finish(opened.scope.isActive('x') && user_id % 2 ? undefined : false)
  }
  await pass(60)
  expect(await features.releaseProgress('x')).toMatchObject({
    waitingFor: 'clients',
    on: { failed: 0 },
    release: { percentage: 10 },
  })
})
