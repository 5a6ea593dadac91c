import { expect, test } from 'vitest'
import { start } from './start.js'

const variants = ['x', 'y'].map((name) => ({ name, weight: 1 }))
const context = { user_id: 7 }

test('usage, stale toggles and results come from real checks', async () => {
  const { toggles, ask } = start()
  await toggles.features.import([{ name: 'a', enabled: true, variants, goal: 'buy' }, { name: 'unused' }])
  for (let user_id = 0; user_id < 20; user_id++) toggles.variant('a', { user_id })
  toggles.track('buy', context)
  toggles.isActive('typo')

  expect((await ask('GET /api/usage')).body.usage).toMatchObject([
    { name: 'a', on: 20 },
    { name: 'unused', on: 0 },
  ])
  expect((await ask('GET /api/features/typo/usage?days=1')).body.unknown).toBe(1)
  expect((await ask('GET /api/features?stale=30')).body.features).toMatchObject([
    { name: 'unused', stale: { kind: 'never_checked' } },
  ])
  expect((await ask('GET /api/stale?kind=undefined')).body.stale).toMatchObject([{ name: 'typo' }])
  const [
    {
      outcome,
      variants: [x, y],
    },
  ] = (await ask('GET /api/features/a/experiment')).body.results
  expect([outcome, x.units + y.units, x.conversions + y.conversions]).toEqual(['collecting', 20, 1])
  expect((await ask('GET /api/metrics')).body).toContain('togglery_')
})

test('only the evaluation of a single flag counts: once, and as an exposure', async () => {
  const { toggles, ask } = start({ toggles: { local: true } })
  await toggles.features.create('a', { enabled: true, variants, goal: 'buy' })
  const counted = async () => {
    const [
      {
        variants: [x, y],
      },
    ] = await toggles.analytics.experiment('a')
    return [(await toggles.analytics.usage()).map(({ name, on }) => `${name} ${on}`), x.units + y.units]
  }
  for (const path of ['features', 'features/a', 'toggles', 'usage', 'stale']) await ask(`GET /api/${path}`)
  for (const path of ['api/explain', 'api/features/a/explain', 'ofrep/v1/evaluate/flags']) {
    expect((await ask(`POST /${path}`, { context })).status).toBe(200)
  }
  expect(await counted()).toEqual([[], 0])
  await ask('POST /ofrep/v1/evaluate/flags/a', { context })
  await ask('POST /ofrep/v1/evaluate/flags/local', { context })
  expect(await counted()).toEqual([['a 1', 'local 1'], 1])
})

test('with analytics off, its routes say so', async () => {
  const { ask } = start({ analytics: false })
  expect((await ask('GET /api/status')).body.analytics).toBe(false)
  expect((await ask('GET /api/stale')).body).toMatchObject({
    status: 501,
    detail: expect.stringContaining('analytics'),
  })
})
