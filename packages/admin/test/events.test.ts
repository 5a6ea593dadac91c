import { expect, test } from 'vitest'
import { breakableStore, start } from './start.js'

/** Collects a stream's events as they come. `ended` resolves when the server closes it. */
function collect({ body }) {
  const events = []
  const read = async () => {
    for await (const text of body.pipeThrough(new TextDecoderStream())) {
      const [, event, data] = /^event: (\w+)\n.*\ndata: (.*)/s.exec(text) ?? []
      if (event) events.push({ event, ...JSON.parse(data) })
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
