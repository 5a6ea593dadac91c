import { Validator } from '@seriousme/openapi-schema-validator'
import { createAdmin } from '@togglery/admin'
import { createToggleApi } from '@togglery/core'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { describe, expect, test } from 'vitest'
import { ORIGIN, start, swappableStore } from './start.js'

const entities = [{ type: 'user', id: '8' }]
const context = { user_id: 7 }

const ROUTES = [
  ['evaluate', 'POST /ofrep/v1/evaluate/flags', { context }],
  ['evaluate', 'POST /ofrep/v1/evaluate/flags/{key}', { context }],
  ['evaluate', 'GET /ofrep/v1/events'],
  ['read', 'GET /api/features'],
  ['read', 'GET /api/features/{name}'],
  ['read', 'GET /api/features/{name}/grants'],
  ['read', 'GET /api/features/{name}/history'],
  ['read', 'GET /api/features/{name}/release'],
  ['read', 'GET /api/features/{name}/usage'],
  ['read', 'GET /api/features/{name}/experiment'],
  ['read', 'POST /api/features/{name}/explain', { context, patch: { conditions: { rollout: 5 } } }],
  ['read', 'POST /api/explain', { context }],
  ['read', 'GET /api/history'],
  ['read', 'GET /api/toggles'],
  ['read', 'GET /api/usage'],
  ['read', 'GET /api/stale'],
  ['read', 'GET /api/metrics'],
  ['read', 'GET /api/events'],
  ['read', 'GET /api/status'],
  ['read', 'GET /api/store'],
  ['read', 'GET /api/openapi.json'],
  ['write', 'POST /api/features', { name: 'b' }],
  ['write', 'PATCH /api/features/{name}', { tags: ['x'] }],
  ['write', 'DELETE /api/features/{name}'],
  ['write', 'POST /api/features/{name}/enable', { conditions: { rollout: 5 } }],
  ['write', 'POST /api/features/{name}/disable'],
  ['write', 'POST /api/features/{name}/kill'],
  ['write', 'POST /api/features/{name}/revive'],
  ['write', 'POST /api/features/{name}/rename', { to: 'b' }],
  ['write', 'POST /api/features/{name}/rollout', { percentage: 5 }],
  ['write', 'POST /api/features/{name}/release', { steps: [5], hold: 60 }],
  ['write', 'POST /api/features/{name}/release/pause'],
  ['write', 'POST /api/features/{name}/release/resume'],
  ['write', 'POST /api/features/{name}/release/next'],
  ['write', 'POST /api/features/{name}/release/abort'],
  ['write', 'POST /api/features/{name}/grants', { entities }],
  ['write', 'POST /api/features/{name}/grants/revoke', { entities: [{ type: 'team', id: 1 }] }],
  ['write', 'DELETE /api/features/{name}/grants/{type}/{id}'],
  ['write', 'POST /api/history/{revision}/revert'],
  ['write', 'POST /api/store/restore', { reason: 'wiped' }],
  ['write', 'POST /api/store/accept'],
]
const PAGES = ['/', '/assets/dashboard.js', '/assets/dashboard.css', '/assets/custom.css', '/assets/icon.svg']
const ALLOWED = {
  none: [],
  evaluate: ['evaluate'],
  read: ['evaluate', 'read'],
  write: ['evaluate', 'read', 'write'],
}
const PARAMETERS = { name: 'a', key: 'a', type: 'team', id: '1', revision: '2' }

async function attempt(route, body, headers, options = {}) {
  const { repository, swap } = swappableStore()
  const { toggles, send, ask } = start({ repository, toggles: { local: true } }, options)
  const variants = ['x', 'y'].map((name) => ({ name, weight: 1 }))
  await toggles.features.create('a', {
    enabled: true,
    killed: route.endsWith('revive'),
    variants,
    goal: 'buy',
  })
  await toggles.features.enableFor('a', { type: 'team', id: 1 })
  toggles.variant('a', context)
  if (/^GET .*release|release\//.test(route)) await toggles.features.release('a')
  if (route.endsWith('resume')) await toggles.features.pauseRelease('a')
  if (route.startsWith('POST /api/store/')) await swap()
  const changes = async () => (await toggles.features.history()).length
  const before = await changes()
  const response = await send(
    route.replace(/\{(\w+)\}/g, (_, key) => PARAMETERS[key]),
    body,
    headers,
  )
  return { response, ask, wrote: (await changes()) > before }
}

describe.each(ROUTES)('with %s access, %s', (needed, route, body) => {
  test.each(Object.keys(ALLOWED))('a caller who has %s gets no more than that', async (access) => {
    const { response, wrote } = await attempt(route, body, { 'x-access': access })
    const allowed = ALLOWED[access].includes(needed)
    expect(response.ok ? 'done' : response.status).toBe(allowed ? 'done' : access === 'none' ? 401 : 403)
    expect(wrote).toBe(allowed && needed === 'write')
    expect(response.headers.get('content-security-policy')).toContain("frame-ancestors 'none'")
    expect(response.headers.get('cache-control')).toContain('no-store')
  })

  test('readOnly and another origin each stop it only if it writes', async () => {
    for (const { response, wrote } of [
      await attempt(route, body, {}, { readOnly: true }),
      await attempt(route, body, { 'sec-fetch-site': 'cross-site' }),
    ]) {
      expect([response.status, wrote]).toEqual([needed === 'write' ? 403 : 200, false])
    }
  })

  test('answers as the OpenAPI document says', async () => {
    const { response, ask } = await attempt(route, body)
    const { paths, components } = (await ask('GET /api/openapi.json')).body
    const [method, path] = route.split(' ')
    const { responses, description } = paths[path][method.toLowerCase()]
    expect(description).toContain(needed)
    const [type, { schema } = {}] = Object.entries(responses[response.status].content ?? {})[0] ?? []
    expect(response.headers.get('content-type')?.split(';')[0]).toBe(type)
    if (type !== 'application/json') return
    const ajv = new Ajv2020({ strict: false })
    expect(ajv.validate({ ...schema, components }, await response.json()), ajv.errorsText()).toBe(true)
  })
})

test('the OpenAPI document is valid, and the table above has each of its routes', async () => {
  const { body } = await start().ask('GET /api/openapi.json')
  expect(await new Validator().validate(body)).toEqual({ valid: true })
  const documented = Object.entries(body.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  )
  expect(documented.sort()).toEqual(ROUTES.map(([, route]) => route).sort())
})

test.each(PAGES)('%s needs read access', async (path) => {
  const { ask } = start()
  expect((await ask(`GET ${path}`, undefined, { 'x-access': 'none' })).status).toBe(401)
  expect((await ask(`GET ${path}`, undefined, { 'x-access': 'evaluate' })).status).toBe(403)
})

const ELSEWHERE = 'http://localhost:8080'

test.each([
  [201, {}],
  [201, { 'sec-fetch-site': 'same-origin', origin: ELSEWHERE }],
  [201, { origin: ORIGIN }],
  [201, { origin: ELSEWHERE, 'x-forwarded-host': 'localhost:8080' }],
  [201, { origin: ELSEWHERE, 'togglery-origin': ELSEWHERE }],
  [403, { 'sec-fetch-site': 'same-site', origin: ELSEWHERE, 'togglery-origin': ELSEWHERE }],
  [403, { origin: ELSEWHERE }],
  [403, { origin: 'null' }],
])('a write gets %i with the headers %j', async (status, headers) => {
  expect((await start().ask('POST /api/features', { name: 'a' }, headers)).status).toBe(status)
})

test.each([
  ['true', () => true],
  ['an unknown level', () => ({ actor: 'a', access: 'admin' })],
  ['no actor', () => ({ access: 'write' })],
  ['a rejection', () => Promise.reject(new Error('secret detail'))],
])('an authorize that gives %s lets no one in, and only the log says why', async (_name, authorize) => {
  const { ask, logger } = start({}, { authorize })
  const { status, body } = await ask('GET /api/features')
  expect([status, body.code]).toEqual([500, 'INTERNAL_ERROR'])
  expect(JSON.stringify(body)).not.toMatch(/secret|authorize|\.ts/)
  expect(logger.error.mock.calls[0][1]).toMatch(/secret detail|authorize must return/)
})

test('authorize can send a visitor to a login page', async () => {
  const { ask } = start({}, { authorize: () => Response.redirect(`${ORIGIN}/login`) })
  const { status, headers } = await ask('GET /')
  expect([status, headers.get('location')]).toEqual([302, `${ORIGIN}/login`])
})

const authorize = () => false

test.each([
  [undefined, 'needs an "authorize" function'],
  [{ title: 'x' }, 'needs an "authorize" function'],
  [{ authorize, readonly: true }, 'Did you mean "readOnly"?'],
  [{ authorize, readOnly: 'false' }, '"readOnly" of createAdmin must be of the type boolean'],
  [{ authorize, stylesheet: `${ELSEWHERE}/a.css` }, 'nothing from outside'],
  [{ authorize, messages: { locale: 'not a tag' } }, '"locale" must be a tag'],
  [{ authorize, messages: { direction: 'up' } }, '"ltr" or "rtl"'],
  [{ authorize, messages: { nav: { features: 'x' } } }, '"nav" must be text'],
])('createAdmin refuses %j', (options, message) => {
  expect(() => createAdmin(createToggleApi(), options)).toThrow(message)
})
