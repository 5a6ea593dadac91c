import { toggleMiddleware as expressMiddleware } from '@togglery/adapter-express'
import { describe, expect, test } from 'vitest'
import { ready, thrownBy } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS } from './frameworks.ts'

const variants = ['blue', 'green'].map((name) => ({ name, weight: 1, value: `${name} value` }))

describe.each(FRAMEWORKS)('the variants that $name sends to the browser', (framework) => {
  const { serve, under, handler, toggleMiddleware, togglesEndpoint, exposedToggles } = framework

  async function start(expose) {
    const opened = await ready()
    await opened.features.import([
      ...['button', 'secret', 'hidden'].map((name) => ({ name, enabled: true, variants, goal: 'buy' })),
      ...['paused', 'secret_off'].map((name) => ({ name, variants, offVariant: 'green' })),
      { name: 'unreleased', variants },
    ])
    const app = await serve(
      toggleMiddleware(opened.toggles, { context: byHeader, expose }),
      under('/live', togglesEndpoint()),
      handler(({ toggles }) => exposedToggles(toggles)),
    )
    return { ...opened, app }
  }

  test('are those of the listed names alone, and an off toggle gives only its value', async () => {
    const { app, toggles } = await start({
      toggles: (name) => name.startsWith('secret'),
      variants: ['button', 'paused', 'unreleased'],
    })
    for (const path of ['/', '/live']) {
      expect(await app.json(path, asUser(7))).toEqual({
        button: { name: 'button', is_active: true, variant: toggles.variant('button', { user_id: 7 }) },
        secret: { name: 'secret', is_active: true },
        ' (off)': { name: ' (off)', is_active: true, off: { paused: { value: 'green value' } } },
      })
    }
  })

  test.each([[undefined], [['button', 'paused']]])('are none with expose: %j', async (expose) => {
    const { app } = await start(expose)
    const sent = JSON.stringify(await app.json('/live', asUser(7)))
    expect(sent).toContain('button')
    expect(sent).not.toMatch(/blue|green|paused/)
  })

  test('expose each user to their experiment once, and count as use, on and off', async () => {
    const { app, toggles } = await start({ toggles: ['secret'], variants: ['button', 'paused'] })
    for (const path of ['/', '/live']) for (const id of [1, 2, 3]) await app.json(path, asUser(id))
    await toggles.analytics.flush()
    const units = async (name) =>
      (await toggles.analytics.experiment(name))[0].variants.reduce((sum, { units }) => sum + units, 0)
    expect([await units('button'), await units('secret')]).toEqual([3, 0])
    expect(await toggles.analytics.usage()).toMatchObject([
      { name: 'button', on: 6, off: 0 },
      { name: 'paused', on: 0, off: 6 },
    ])
  })
})

test('a form of expose that leaves open what goes out is refused', async () => {
  const { toggles } = await ready()
  for (const expose of [
    null,
    { variants: ['a'] },
    { toggles: [], variants: () => true },
    { toggles: [], variants: [], values: ['a'] },
  ])
    expect(thrownBy(() => expressMiddleware(toggles, { expose })).message).toContain('{ toggles, variants }')
})
