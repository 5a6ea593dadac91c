import { LIMITS } from '@togglery/core'
import { expect, onTestFinished, test, vi } from 'vitest'
import { breakableStore, start } from './start.js'

/** Collects a stream's events as they come. `ended` resolves when the server closes it. */
function collect({ body }) {
  const events = []
  const read = async () => {
    for await (const text of body.pipeThrough(new TextDecoderStream())) {
      for (const [, event, data] of text.matchAll(/^event: (\w+)\n.*\ndata: (.*)/gm))
        events.push({ event, ...JSON.parse(data) })
    }
  }
  return { events, ended: read() }
}

test('a stream tells each change and an outage, until the admin closes', async () => {
  const { link, repository } = breakableStore()
  const { toggles, admin, send } = start({ repository, cache: { poll: 0.05 } })
  const { events, ended } = collect(await send('GET /api/events'))
  await toggles.features.enable('a', undefined, { actor: 'ci' })
  link.down = true
  await expect
    .poll(() => events)
    .toMatchObject([
      { event: 'status', healthy: true, revision: 0 },
      { event: 'change', name: 'a', action: 'enable', actor: 'ci', revision: 1 },
      { event: 'status', healthy: false, state: 'away' },
    ])
  admin.close()
  await ended
})

test.each([
  ['0', ['change', 'status']],
  ['1', ['status']],
])(
  'a client that returns from revision %s is told to reload only if it missed something',
  async (seen, expected) => {
    const { toggles, admin, send } = start()
    await toggles.features.add('a')
    const { events, ended } = collect(await send('GET /api/events', undefined, { 'last-event-id': seen }))
    admin.close()
    await ended
    expect(events.map(({ event }) => event)).toEqual(expected)
  },
)

test('a client that does not read is dropped rather than buffered without end', async () => {
  const { toggles, send } = start()
  const response = await send('GET /api/events')
  for (let index = 0; index < 1200; index++) await toggles.features.add(`f${index}`)
  const { events, ended } = collect(response)
  await ended
  expect(events.length).toBeLessThan(1100)
})

test('a few changes are told one by one, and a burst is one event', async () => {
  const { toggles, admin, send } = start()
  const { events, ended } = collect(await send('GET /api/events'))
  // With the clock at rest, a busy machine cannot split the burst.
  vi.useFakeTimers({ toFake: ['Date'] })
  onTestFinished(() => void vi.useRealTimers())
  await toggles.features.import([{ name: 'a' }, { name: 'b' }])
  await expect.poll(() => events).toHaveLength(3)
  await toggles.features.import(Array.from({ length: 1000 }, (_, at) => ({ name: `f${at}` })))
  admin.close()
  await ended
  expect(events.slice(1)).toMatchObject([
    { name: 'a' },
    { name: 'b' },
    { name: null, action: 'reload', revision: 1002 },
  ])
})

test.each([
  ['eventStreams', 'GET /api/events', 'GET /ofrep/v1/events'],
  ['ofrepStreams', 'GET /ofrep/v1/events', 'GET /api/events'],
])(
  'a stream over %s is refused by name until one ends, and the other kind is not',
  async (limit, line, other) => {
    const { send, ask } = start()
    const open = []
    while (open.length < LIMITS[limit]) open.push(await send(line))
    expect(open.every(({ ok }) => ok)).toBe(true)
    const { status, body } = await ask(line)
    expect([status, body.detail ?? body.errorDetails]).toEqual([503, expect.stringContaining(limit)])
    expect((await send(other)).status).toBe(200)
    await open[0].body.cancel()
    expect((await send(line)).status).toBe(200)
  },
)
