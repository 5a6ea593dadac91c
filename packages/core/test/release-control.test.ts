import { stateOf } from '@togglery/core/adapter'
import { expect, test } from 'vitest'
import { actions, pass, processes, standing, traffic } from './release-support.ts'
import { BespokeRepository, ready, user } from './support.ts'

test('a release has defaults, enables the feature at the first step, and keeps its other conditions', async () => {
  const { features } = await processes()
  await features.create('x', { conditions: { user_roles: ['pro'], rollout: { percentage: 80, by: 'team' } } })
  const { enabled, conditions, release } = await features.release('x', {}, { actor: 'ops' })
  expect([enabled, conditions]).toEqual([
    true,
    { user_roles: ['pro'], rollout: { percentage: 1, by: 'team' } },
  ])
  expect(release).toMatchObject({
    state: 'running',
    steps: [1, 5, 25, 50],
    hold: 3600,
    minUsers: 100,
    slow: 5000,
    guard: true,
  })
  expect((await features.history('x'))[0]).toMatchObject({ action: 'release', actor: 'ops' })
})

test.each([
  [{ steps: [] }, /"steps" must be/],
  [{ steps: [5, 1] }, /rising/],
  [{ steps: [0, 5] }, /above 0/],
  [{ steps: [100] }, /below 100/],
  [{ steps: ['5'] }, /"steps"/],
  [{ steps: [0.0001] }, /three decimals/],
  [{ hold: '1h' }, /number of seconds/],
  [{ hold: -1 }, /"hold"/],
  [{ slow: 0 }, /milliseconds/],
  [{ minUsers: 1.5 }, /whole number/],
  [{ startAt: '03/01/2027' }, /ambiguous/],
  [{ minusers: 5 }, /minUsers/],
])('the options %j are refused, and nothing is written', async (options, message) => {
  const { features } = await processes()
  await expect(features.release('x', options)).rejects.toThrow(message)
  expect(await features.all()).toEqual([])
})

test('starting it again changes nothing with the same options, and is refused with others', async () => {
  const { features } = await processes()
  const first = await features.release('x', { steps: [10, 100] })
  expect(await features.release('x', { steps: [10] })).toEqual(first)
  await expect(features.release('x', { steps: [20] })).rejects.toThrow(/Abort that one first/)
})

test('pause, resume, next step and abort are each in the history with their actor', async () => {
  const { features } = await processes()
  await features.release('x')
  const states = []
  for (const method of ['pauseRelease', 'resumeRelease', 'advanceRelease', 'abortRelease']) {
    await features[method]('x', { actor: method })
    states.push(await standing(features))
  }
  expect(states).toEqual([
    ['paused', 1],
    ['running', 1],
    ['running', 5],
    ['rolled_back', 0],
  ])
  expect(
    (await features.history('x', { limit: 4 })).map(({ action, actor }) => `${action} ${actor}`),
  ).toEqual(['abort abortRelease', 'step advanceRelease', 'resume resumeRelease', 'pause pauseRelease'])
  await expect(features.resumeRelease('x')).rejects.toThrow(/rolled back already/)
  await features.add('y')
  await expect(features.pauseRelease('y')).rejects.toThrow(/has no release/)
})

const byHand = {
  'a kill': (features) => features.kill('x'),
  'a kill and a revive': (features) => features.kill('x').then(() => features.revive('x')),
  'a disable': (features) => features.disable('x'),
  'a percentage': (features) => features.setRollout('x', 30),
  'the same percentage': (features) => features.setRollout('x', 10),
  'new conditions without a rollout': (features) => features.enable('x', {}),
  'another seed': (features) =>
    features.update('x', { conditions: { rollout: { percentage: 10, seed: 's' } } }),
  'an import': (features) => features.import([{ name: 'x', conditions: { rollout: 2 } }]),
  'an undo of the start': (features) => features.revert(2),
  'a removal that is undone': (features) => features.remove('x').then(() => features.revert(3)),
}

test.each(Object.keys(byHand))(
  '%s pauses it, and then neither a step nor a rollback follows',
  async (name) => {
    const { features, toggles } = await processes()
    await features.add('x')
    await features.release('x', { steps: [10, 50], hold: 5, minUsers: 1 })
    traffic(toggles, 500, (on, index) => on && index % 2 === 0)
    await byHand[name](features)
    const left = await features.get('x')
    traffic(toggles, 500, (on) => on)
    await pass(60)
    expect([left.release.state, await features.get('x')]).toEqual(['paused', left])
    expect(await features.releaseProgress('x')).toMatchObject({ waitingFor: 'person' })
  },
)

test('a grant, a description, another condition and a rename leave it running', async () => {
  const { features, toggles } = await processes()
  await features.rename((await features.release('old', { steps: [50], hold: 5, minUsers: 1 })).name, 'x')
  await features.enableFor('x', user('a'))
  await features.update('x', { description: 'new', conditions: { rollout: 50, not: { user_ids: ['b'] } } })
  traffic(toggles, 100)
  await pass(8)
  expect(await standing(features)).toEqual(['done', 100])
})

test('it resumes from a percentage that was set by hand, and not while the feature is killed', async () => {
  const { features } = await processes()
  await features.release('x')
  await features.setRollout('x', 30)
  await features.kill('x')
  await expect(features.resumeRelease('x')).rejects.toThrow(/Revive it first/)
  await features.revive('x')
  await features.resumeRelease('x')
  expect(await standing(features)).toEqual(['running', 30])
  expect((await features.advanceRelease('x')).conditions).toEqual({ rollout: 50 })
  expect((await features.advanceRelease('x')).release.state).toBe('done')
})

test('a change by a program that knows no releases pauses it too', async () => {
  const { features, repository, toggles } = await processes()
  const feature = await features.release('x', { guard: false, hold: 5 })
  await repository.save({ ...feature, conditions: { rollout: 40 } })
  await toggles.refresh()
  await pass(30)
  expect(await standing(features)).toEqual(['paused', 40])
})

test('a scheduled release changes nothing until its time, in the time zone of the API', async () => {
  let now = Date.parse('2027-03-01T07:59:00Z')
  const { features } = await processes({ clock: () => now, timeZone: 'Europe/Rome' })
  await features.release('x', { startAt: '2027-03-01 09:00' })
  await pass(2)
  expect(await features.get('x')).toMatchObject({
    enabled: false,
    conditions: {},
    release: { state: 'scheduled' },
  })
  expect((await features.releaseProgress('x')).summary).toMatch(/^It starts at 1% in (59|60) seconds/)
  now += 60_000
  await pass(2)
  expect(await standing(features)).toEqual(['running', 1])
})

test('a disable holds a scheduled release back, a resume schedules it again, and an abort leaves the rules alone', async () => {
  const { features } = await processes()
  await features.create('x', { conditions: { rollout: 20 } })
  await features.release('x', { startAt: new Date(Date.now() + 60_000) })
  await features.disable('x')
  expect(await standing(features)).toEqual(['paused', 20])
  await expect(features.revert(3)).rejects.toThrow(/only the state of a release/)
  await features.resumeRelease('x')
  expect(await standing(features)).toEqual(['scheduled', 20])
  await features.abortRelease('x')
  await pass(120)
  expect([await standing(features), await actions(features)]).toEqual([
    ['rolled_back', 20],
    ['add', 'release', 'disable', 'resume', 'abort'],
  ])
})

test('a release stays with its store: an export has none, and one in an older export is passed over', async () => {
  const { features } = await processes()
  const { release } = await features.release('x')
  const [exported] = await features.export()
  expect(exported).not.toHaveProperty('release')
  expect(await features.import([exported])).toEqual([])
  await features.import([{ ...exported, name: 'y', release }])
  expect(await features.get('y')).not.toHaveProperty('release')
})

test('a store of eight methods refuses a guarded release at once, and ramps by the clock when asked', async () => {
  await processes()
  const { features } = await ready({ repository: new BespokeRepository() })
  await expect(features.release('x')).rejects.toThrow(/cannot keep the outcomes.*guard: false/)
  await features.release('x', { guard: false, steps: [10, 50], hold: 10 })
  await pass(12)
  expect(await standing(features)).toEqual(['running', 50])
  await pass(12)
  expect(await standing(features)).toEqual(['done', 100])
})

test('undoing an earlier change of other conditions does not undo a rollback, which counts as off', async () => {
  const { features } = await processes()
  await features.release('x', { steps: [25] })
  const { revision } = await features.update('x', { conditions: { rollout: 25, user_roles: ['pro'] } })
  await features.abortRelease('x')
  expect((await features.revert(revision)).conditions).toEqual({ rollout: 0 })
  expect(stateOf(features.loaded('x'))).toBe('off')
})

test('undoing a rollback pauses the release at its step, and a percentage set after one is told', async () => {
  const { features } = await processes()
  await features.release('x', { steps: [25] })
  await features.revert((await features.abortRelease('x')).revision)
  expect((await features.get('x')).release).toMatchObject({ state: 'paused', percentage: 25 })
  await features.abortRelease('x')
  await features.setRollout('x', 60)
  expect((await features.releaseProgress('x')).summary).toMatch(/set to 60% since, which no release watches/)
})

test.each([
  [{ slow: 2 }, 'is in milliseconds'],
  [{ hold: 3_600_000 }, 'for 42 days'],
  [{ startAt: '2020-03-01' }, 'is past, so it starts now'],
])('the options %j are taken with a warning', async (options, warning) => {
  const { features, logs } = await processes()
  expect((await features.release('x', options)).release.state).toBe('running')
  expect(logs).toEqual([expect.stringContaining(warning)])
})
