import { bearerToken } from '@togglery/admin'
import { MemoryFeatureRepository } from '@togglery/core'
import { expect, onTestFinished, test, vi } from 'vitest'
import { start } from './start.js'

const FLAGS = 'POST /ofrep/v1/evaluate/flags'
const refetch = (etag) => `data: {"type":"refetchEvaluation","etag":"${etag}"}`

/** The lines of a stream so far, without comments and the retry time. */
function linesOf({ body }) {
  const lines = []
  void (async () => {
    for await (const text of body.pipeThrough(new TextDecoderStream()))
      lines.push(...text.split('\n').filter((line) => !/^(:|retry:|$)/.test(line)))
  })()
  return lines
}

test('the stream says when to ask again, and nothing of what changed, or who changed it', async () => {
  const { toggles, send } = start()
  const lines = linesOf(await send('GET /ofrep/v1/events', undefined, { 'x-access': 'evaluate' }))
  await toggles.features.enable('merger', undefined, { actor: 'ada', reason: 'secret' })
  await expect.poll(() => lines).toEqual([refetch(0), refetch(1)])
})

test('everyone in a crowd is told of a change', async () => {
  const { toggles, send } = start()
  const crowd = await Promise.all(
    Array.from({ length: 120 }, () => send('GET /ofrep/v1/events').then(linesOf)),
  )
  await toggles.features.enable('a')
  await expect.poll(() => crowd.filter((lines) => lines.at(-1) === refetch(1))).toHaveLength(120)
})

test('a provider is reminded each minute, in case its request failed, and its stream stays open', async () => {
  const { toggles, send } = start()
  await toggles.ready()
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const lines = linesOf(await send('GET /ofrep/v1/events'))
  await vi.advanceTimersByTimeAsync(125_000)
  expect(lines).toEqual([refetch(0), refetch(0), refetch(0)])
})

test('an instance that is behind the one that sent the event catches up before it answers', async () => {
  const repository = new MemoryFeatureRepository()
  repository.journal.subscribe = undefined
  const [ahead, behind] = [0, 1].map(() => start({ repository, cache: { poll: 0.3 } }))
  await ahead.toggles.features.enable('a')
  await behind.toggles.ready()
  await ahead.toggles.features.kill('a')
  expect((await behind.ask(`${FLAGS}?flagConfigEtag=2`)).body.flags).toMatchObject([{ value: false }])
})

test("a token's ticket opens the stream on every instance, and nothing else", async () => {
  const serve = (token = 'write-token') => start({}, { authorize: bearerToken(token) })
  const { body } = await serve().ask(FLAGS, {}, { authorization: 'Bearer write-token' })
  const { requestUri } = body.eventStreams[0].endpoint
  const ticket = requestUri.split('?ticket=')[1]
  expect(requestUri).not.toContain('write-token')
  const { send, logger } = serve()
  expect((await send(`GET ${requestUri}`)).status).toBe(200)
  expect(logger.warn).not.toHaveBeenCalled()
  const refused = await Promise.all([
    send('GET /ofrep/v1/events'),
    send('GET /ofrep/v1/events?ticket='),
    send(`GET /api/events?ticket=${ticket}`),
    send(`${FLAGS}?ticket=${ticket}`),
    send(`${FLAGS}/a/ofrep/v1/events?ticket=${ticket}`),
    send(`GET /?token=${ticket}`),
    send('GET /api/status', undefined, { cookie: `togglery_admin=${ticket}` }),
    send(FLAGS, {}, { authorization: `Bearer ${ticket}` }),
    serve('a-new-token').send(`GET ${requestUri}`),
  ])
  expect(new Set(refused.map(({ status }) => status))).toEqual(new Set([401]))
  expect(logger.warn.mock.calls).toEqual([[{}, expect.stringContaining('return a `ticket`')]])
})

test.each([
  ['', {}, { requestUri: '/t/ofrep/v1/events' }],
  ['/?tenant=a&flagConfigEtag=0', {}, { requestUri: '/t/ofrep/v1/events?tenant=a' }],
  ['', { 'x-forwarded-prefix': '/ops/' }, { requestUri: '/ops/t/ofrep/v1/events' }],
  ['', { origin: 'http://localhost:8080' }, { requestUri: '/t/ofrep/v1/events' }],
  [
    '',
    { origin: 'http://localhost:8080', 'sec-fetch-site': 'same-origin' },
    { origin: 'http://localhost:8080', requestUri: '/t/ofrep/v1/events' },
  ],
])('a bulk request to flags%s with the headers %j is offered %j', async (rest, headers, endpoint) => {
  const { ask } = start({}, { basePath: '/t' })
  const { body } = await ask(`POST /t/ofrep/v1/evaluate/flags${rest}`, {}, headers)
  expect(body.eventStreams).toEqual([{ type: 'sse', endpoint }])
})
