import { createToggleApi } from '@togglery/core'
import { expect, test } from 'vitest'

test('create stores all fields as one change, and lets one of two racing callers win', async () => {
  const { features } = createToggleApi()
  const results = await Promise.allSettled([
    features.create('a', { enabled: true, tags: ['first'] }),
    features.create('a', { tags: ['second'] }),
  ])
  expect(results).toMatchObject([{ status: 'fulfilled' }, { reason: { code: 'FEATURE_EXISTS' } }])
  expect(await features.history('a')).toMatchObject([
    { action: 'add', after: { enabled: true, tags: ['first'] } },
  ])
})

test('a loaded feature tells the conditions that apply, with the default ones', async () => {
  const { features } = createToggleApi({ defaultConditions: { environments: ['staging'], rollout: 5 } })
  await features.enable('a', { rollout: 50 })
  expect(features.loaded('a').conditions).toEqual({ environments: ['staging'], rollout: 50 })
})
