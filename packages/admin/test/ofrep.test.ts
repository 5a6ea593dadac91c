import { OFREPProvider } from '@openfeature/ofrep-provider'
import { OpenFeature } from '@openfeature/server-sdk'
import { mountAdmin } from '@togglery/adapter-express'
import { bearerToken } from '@togglery/admin'
import { requestListener } from '@togglery/core/node'
import express from 'express'
import { expect, onTestFinished, test } from 'vitest'
import { listen } from '../../../test/admin/listen.js'
import { ORIGIN, start } from './start.js'

const FLAGS = 'POST /ofrep/v1/evaluate/flags'
const only = (value) => [{ name: 'only', weight: 1, value }]

test('the real OFREP provider gets every type of value, reasons and errors', async () => {
  const { toggles, admin } = start(
    { strict: true },
    { authorize: bearerToken('key', { access: 'evaluate' }), basePath: '/t' },
  )
  await toggles.features.import(
    [
      { name: 'team/beta 100%', conditions: { user_ids: [7], custom: { plan: 'pro' } } },
      { name: 'text', variants: only('') },
      { name: 'number', variants: only(0) },
      { name: 'object', variants: only({ a: [1] }) },
      { name: 'named', variants: only(undefined) },
      { name: 'killed', variants: only('x'), killed: true },
    ].map((feature) => ({ enabled: true, ...feature })),
  )
  const baseUrl = `${await listen(requestListener(admin))}/t`
  await OpenFeature.setProviderAndWait(
    new OFREPProvider({ baseUrl, headers: { authorization: 'Bearer key' } }),
  )
  onTestFinished(() => OpenFeature.close())
  const client = OpenFeature.getClient()

  const beta = (targetingKey) =>
    client.getBooleanDetails('team/beta 100%', true, { targetingKey, plan: 'pro' })
  expect(await beta('7')).toMatchObject({ value: true, reason: 'TARGETING_MATCH' })
  expect((await beta('8')).value).toBe(false)
  expect(await client.getStringDetails('text', 'default')).toMatchObject({ value: '', variant: 'only' })
  expect(await client.getNumberValue('number', 1)).toBe(0)
  expect(await client.getObjectValue('object', {})).toEqual({ a: [1] })
  expect(await client.getStringValue('named', '')).toBe('only')
  expect(await client.getStringValue('killed', 'default')).toBe('default')
  expect((await client.getBooleanDetails('absent', true)).errorCode).toBe('FLAG_NOT_FOUND')
  expect((await client.getNumberDetails('text', 1)).errorCode).toBe('TYPE_MISMATCH')
})

// Python's provider needs a variant with every value, and Go's drops a value that comes with DISABLED.
test.each([
  [{ enabled: true }, { value: true, variant: 'on', reason: 'STATIC' }],
  [{ enabled: false }, { value: false, variant: 'off', reason: 'STATIC' }],
  [
    { enabled: true, killed: true },
    { value: false, variant: 'off', reason: 'STATIC' },
  ],
  [{ grants: [{ type: 'user', id: 7 }] }, { value: true, variant: 'on', reason: 'TARGETING_MATCH' }],
  [
    { enabled: true, conditions: { rollout: 0 } },
    { value: false, variant: 'off', reason: 'SPLIT' },
  ],
  [
    { enabled: true, variants: only(false) },
    { value: false, variant: 'only', reason: 'SPLIT' },
  ],
  [{ variants: only(true) }, { value: false, variant: 'off', reason: 'STATIC' }],
  [
    { enabled: true, killed: true, variants: only(true) },
    { value: false, variant: 'off', reason: 'STATIC' },
  ],
  [{ variants: only('blue') }, { reason: 'DISABLED' }],
])('%j resolves to %j, alone and in bulk', async (feature, expected) => {
  const { toggles, ask } = start()
  await toggles.features.import([{ name: 'a', ...feature }])
  const request = { context: { targetingKey: '7' } }
  const { body } = await ask(`${FLAGS}/a`, request)
  expect(body).toEqual({
    key: 'a',
    ...expected,
    metadata: { active: expect.any(Boolean), provider: 'repository' },
  })
  expect((await ask(FLAGS, request)).body.flags).toEqual([body])
})

test('the bulk ETag follows the answers: the context and the clock change it, a description does not', async () => {
  let now = Date.parse('2030-01-01')
  const { toggles, ask } = start({ clock: () => now })
  await toggles.features.enable('a', { user_ids: [7], end_date: '2030-01-02' })
  const etag = (await ask(FLAGS, { context: { targetingKey: '7' } })).headers.get('etag')
  const status = async (targetingKey) =>
    (await ask(FLAGS, { context: { targetingKey } }, { 'if-none-match': etag })).status
  await toggles.features.update('a', { description: 'new' })
  expect([await status('7'), await status('8')]).toEqual([304, 200])
  now = Date.parse('2030-02-01')
  expect(await status('7')).toBe(200)
})

test("an async conditional is awaited, and a failing one is an error that hides the application's message", async () => {
  const { toggles, ask } = start()
  toggles.setConditional('slow', async ({ user_id }) => user_id === '7')
  toggles.setConditional('failing', () => Promise.reject(new Error('secret')))
  const { body } = await ask(FLAGS, { context: { targetingKey: '7' } })
  expect(body.flags).toMatchObject([
    { key: 'failing', errorCode: 'GENERAL' },
    { key: 'slow', value: true },
  ])
  expect(JSON.stringify(body)).not.toContain('secret')
})

test.each([
  ['{', 400, 'PARSE_ERROR'],
  [{ context: [] }, 400, 'INVALID_CONTEXT'],
  [{ context: { targetingKey: {} } }, 400, 'INVALID_CONTEXT'],
  [{ context: {} }, 404, 'FLAG_NOT_FOUND'],
])("the request %j is refused in OFREP's own form", async (request, expected, errorCode) => {
  const { status, body } = await start().ask(`${FLAGS}/to%2FString`, request)
  expect([status, body]).toEqual([
    expected,
    { key: 'to/String', errorCode, errorDetails: expect.any(String) },
  ])
})

test.each([
  [200, `${FLAGS}/a`, {}],
  [200, FLAGS, {}],
  [415, `${FLAGS}/a`, { 'content-type': 'text/plain' }],
  [415, `${FLAGS}/a`, { 'sec-fetch-site': 'cross-site' }],
  [415, `${FLAGS}/a`, { origin: 'http://localhost:8080' }],
  [415, 'POST /api/features/a/kill', {}],
  [403, 'POST /api/features/a/kill', { 'sec-fetch-site': 'cross-site' }],
])('a body that is not declared as JSON gets %i at %s with the headers %j', async (status, line, headers) => {
  const { toggles, admin } = start()
  await toggles.features.enable('a')
  // Bytes, because a text body would be given a type.
  const body = new TextEncoder().encode(line.includes('ofrep') ? '{"context":null}' : '{}')
  const response = await admin.fetch(new Request(ORIGIN + line.slice(5), { method: 'POST', headers, body }))
  expect([response.status, toggles.isActive('a')]).toEqual([status, true])
})

test('a provider that drops the prefix is served by the second mount of the manual, which offers no more', async () => {
  const { toggles, admin } = start()
  await toggles.features.enable('a')
  const app = express()
  app.use('/admin/toggles', mountAdmin(admin))
  app.post(/^\/ofrep\//, mountAdmin(admin))
  const origin = await listen(app)
  const post = (path) => fetch(origin + path, { method: 'POST' })
  expect(await (await post('/ofrep/v1/evaluate/flags/a')).json()).toMatchObject({ value: true })
  expect((await post('/api/features/a/kill')).status).toBe(404)
})

test("a key's closing slash is a host's, unless a flag has it in its name", async () => {
  const { ask } = start({ toggles: { a: true, b: true, 'b/': false } })
  expect((await ask(`${FLAGS}/a/`)).body).toMatchObject({ key: 'a', value: true })
  expect((await ask(`${FLAGS}/b/`)).body).toMatchObject({ key: 'b/', value: false })
})
