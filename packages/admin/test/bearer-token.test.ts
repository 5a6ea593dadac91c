import { bearerToken } from '@togglery/admin'
import { expect, test } from 'vitest'
import { start } from './start.js'

const TOKENS = [
  { token: 'deploy-token', actor: 'ci' },
  { token: 'viewer-token', actor: 'support', access: 'read' },
]
const serve = (tokens = TOKENS) => start({}, { authorize: bearerToken(tokens), basePath: '/admin' }).ask

test.each([
  [{ authorization: 'Bearer deploy-token' }, { actor: 'ci', access: 'write' }],
  [{ authorization: 'bearer viewer-token' }, { actor: 'support', access: 'read' }],
  [{ 'x-api-key': 'viewer-token' }, { actor: 'support' }],
  [{}, { status: 401 }],
  [{ authorization: 'Bearer deploy' }, { status: 401 }],
  [{ authorization: 'Bearer deploy-tokendeploy-token' }, { status: 401 }],
  [{ 'x-api-key': '' }, { status: 401 }],
  [{ cookie: 'togglery_admin=' }, { status: 401 }],
])('the headers %j give %j', async (headers, expected) => {
  expect((await serve()('GET /admin/api/status', undefined, headers)).body).toMatchObject(expected)
})

test('a link signs a browser in on every instance, and leaves the token in no address or cookie', async () => {
  const { status, headers } = await serve()('GET /admin/?token=viewer-token')
  expect([status, headers.get('location'), headers.get('referrer-policy')]).toEqual([
    303,
    './',
    'no-referrer',
  ])
  const [cookie, ...attributes] = headers.get('set-cookie').split('; ')
  expect(attributes).toEqual(['HttpOnly', 'SameSite=Lax'])
  expect(cookie).not.toContain('viewer-token')

  const sent = { cookie: `other=1; ${cookie}` }
  expect((await serve()('GET /admin/api/status', undefined, sent)).body.actor).toBe('support')
  expect((await serve('a-new-token')('GET /admin/api/status', undefined, sent)).status).toBe(401)
})

test('behind HTTPS the cookie is secure', async () => {
  const { headers } = await serve()('GET /admin/?token=deploy-token', undefined, {
    'x-forwarded-proto': 'https',
  })
  expect(headers.get('set-cookie')).toContain('; Secure')
})

test('a wrong link gets a page that says so, and the API takes no token in its address', async () => {
  const { status, body, headers } = await serve()('GET /admin/?token=wrong')
  expect([status, headers.get('set-cookie'), headers.get('www-authenticate')]).toEqual([401, null, 'Bearer'])
  expect(body).toContain('Sign in to continue')
  expect((await serve()('GET /admin/api/status?token=deploy-token')).status).toBe(401)
})

test.each([[undefined], [''], [' '], [[{ token: undefined }]]])(
  'the unset token %j fails at the start',
  (token) => {
    expect(() => bearerToken(token)).toThrow('a token is missing')
  },
)

test('a misspelt access does not turn into write access', () => {
  expect(() => bearerToken('t', { acess: 'read' })).toThrow('Did you mean "access"?')
  expect(() => bearerToken('t', { access: 'readonly' })).toThrow('"access" must be one of')
})
