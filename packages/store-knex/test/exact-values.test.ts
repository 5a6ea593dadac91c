import { describe, expect, test } from 'vitest'
import { allDatabases, apiWith } from './support/databases.js'

const VALUES = [false, 'false', 0, '', 123, '123', 'Pro', 'pro', '🎉', '😀']

describe.each(await allDatabases())('$kind', (database) => {
  test('a stored rule matches its own value, and none that looks like it', async () => {
    const { repository } = await database.store()
    const { features } = await apiWith({ repository })
    for (const [index, plan] of VALUES.entries()) await features.enable(`f${index}`, { custom: { plan } })
    await features.enable('no one', { custom: { plan: { in: [] } } })

    const later = await apiWith({ repository })
    await later.ready()
    expect(VALUES.map((plan) => later.getActiveToggles({ plan }))).toEqual(VALUES.map((_, i) => [`f${i}`]))
  })
})
