import { MemoryFeatureRepository } from '@togglery/core'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { breakableStore, ORIGIN, start } from './start.js'

const names = ({ body }) => body.features.map(({ name }) => name)

test('a feature is created, released, killed and brought back, with who and why in the history', async () => {
  const { toggles, ask } = start()
  await ask('POST /api/features', { name: 'a', conditions: { user_roles: ['staff'] }, reason: 'new' })
  const staff = () => toggles.isActive('a', { role: 'staff' })
  expect(staff()).toBe(false)
  expect((await ask('POST /api/features/a/enable')).body.state).toBe('partial')
  expect([staff(), toggles.isActive('a')]).toEqual([true, false])
  await ask('POST /api/features/a/kill', { reason: 'errors' })
  expect(staff()).toBe(false)
  await ask('POST /api/history/3/revert')
  expect(staff()).toBe(true)
  await ask('DELETE /api/features/a?reason=done')

  const first = (await ask('GET /api/features/a/history?limit=3')).body
  const second = (await ask(`GET /api/history?limit=3&before=${first.next}`)).body
  expect(
    [...first.history, ...second.history].map(({ actor, action, reason }) => [actor, action, reason]),
  ).toEqual([
    ['editor', 'remove', 'done'],
    ['editor', 'revert', null],
    ['editor', 'kill', 'errors'],
    ['editor', 'enable', null],
    ['editor', 'add', 'new'],
  ])
  expect(second.next).toBeNull()
})

test.each(['a/b', 'ok?', 'f:v1', '..', '.', '100%', '%2e%2e', '%2F', '-', 'a b+c&d#e', '__proto__', 'é🎉'])(
  'the name %s can be edited',
  async (name) => {
    const { toggles, ask } = start()
    const { headers } = await ask('POST /api/features', { name })
    const { pathname, search } = new URL(headers.get('location'), `${ORIGIN}/api/features`)
    expect((await ask(`PATCH ${pathname}${search}`, { description: 'edited' })).body.name).toBe(name)
    const query = new URLSearchParams({ name })
    await ask(`POST /api/features/-/enable?${query}`)
    expect(toggles.isActive(name)).toBe(true)
    expect((await ask(`DELETE /api/features/-?${query}`)).status).toBe(204)
    expect(await toggles.features.all()).toEqual([])
  },
)

test('of two editors with one ETag, only one writes', async () => {
  const { ask } = start()
  const etag = (await ask('POST /api/features', { name: 'a' })).headers.get('etag')
  const edit = (description, tag = etag) => ask('PATCH /api/features/a', { description }, { 'if-match': tag })
  const [winner, loser] = (await Promise.all([edit('one'), edit('two')])).sort((a, b) => a.status - b.status)
  expect([winner.status, loser.status, loser.body.code]).toEqual([200, 412, 'REVISION_CONFLICT'])
  expect((await ask('GET /api/features/a')).body.description).toBe(winner.body.description)
  expect((await edit('x', '"99"')).status).toBe(412)
  expect((await edit('x', 'latest')).status).toBe(400)
  expect((await edit('x', `W/${winner.headers.get('etag')}`)).status).toBe(200)
})

test.each([
  ['POST /api/features', { name: 'a' }, 409, 'FEATURE_EXISTS'],
  ['POST /api/features', {}, 400, 'needs the field "name"'],
  ['POST /api/features', { name: 'x'.repeat(256) }, 400, 'limit of 255'],
  ['POST /api/features', { name: 'b', conditions: { requires: ['b'] } }, 400, 'cycle'],
  ['POST /api/features', { name: 'b', enabled: 'false' }, 400, 'true or false'],
  ['POST /api/features', '{"name":', 400, 'INVALID_JSON'],
  ['POST /api/features', new Uint8Array([0x7b, 0xff]), 400, 'UTF-8'],
  [
    'PATCH /api/features/a',
    '{"conditions":{"custom":{"org":1234567890123456789}}}',
    400,
    'too large to be exact',
  ],
  ['POST /api/features', [], 400, 'must be a JSON object'],
  ['POST /api/features/a/enable', { condition: {} }, 400, 'Did you mean "conditions"?'],
  ['POST /api/features/a/enable', { conditions: null }, 400, 'INVALID_CONDITIONS'],
  ['POST /api/features/typo/enable', {}, 404, 'FEATURE_NOT_FOUND'],
  ['PATCH /api/features/a', { conditions: { any: [{ rollout: 101 }] } }, 400, 'any[0].rollout'],
  [
    'PATCH /api/features/a',
    `{"conditions":${'{"not":'.repeat(1e5)}{}${'}'.repeat(1e5)}}`,
    400,
    'limit of 16',
  ],
  ['PATCH /api/features/a', { description: 'x'.repeat(2 ** 21) }, 413, 'LIMIT_EXCEEDED'],
  ['POST /api/features/a/grants', '{"entities":[{"type":"user","id":361543889154473984}]}', 400, 'as text'],
  ['POST /api/features/a/explain', { context: 'staff' }, 400, 'must be an object'],
  ['POST /api/explain', { draft: {} }, 400, 'INVALID_NAME'],
  ['DELETE /api/features/a?name=b', undefined, 400, 'either in the path'],
  ['POST /api/history/9/revert', {}, 404, 'REVISION_NOT_FOUND'],
  ['POST /api/history/last/revert', {}, 400, 'whole number'],
  ['GET /api/features?limit=1001', undefined, 400, 'from 1 to 1000'],
  ['GET /api/features?state=active', undefined, 400, 'one of on, partial'],
  ['GET /api/features?tags=x', undefined, 400, 'Did you mean "tag"?'],
  ['PUT /api/features/a', {}, 405, 'GET, PATCH, DELETE'],
  ['GET /api/flags', undefined, 404, 'NOT_FOUND'],
])('refusal %#, of %s, names its cause and changes nothing', async (line, sent, expected, cause) => {
  const { toggles, ask } = start()
  await toggles.features.add('a')
  const { status, headers, body } = await ask(line, sent)
  expect([status, headers.get('content-type')]).toEqual([expected, 'application/problem+json'])
  expect(body).toMatchObject({ type: 'about:blank', status, title: expect.any(String) })
  expect(`${body.code} ${body.detail}`).toContain(cause)
  expect(await toggles.features.history()).toHaveLength(1)
})

test('a body that is not declared as JSON gives 415', async () => {
  const { status } = await start().ask('POST /api/features', { name: 'a' }, { 'content-type': 'text/plain' })
  expect(status).toBe(415)
})

test('the list is searched, filtered and paged', async () => {
  const { toggles, ask } = start()
  await toggles.features.import([
    { name: 'Beta', enabled: true, conditions: { rollout: 100 }, tags: ['shop'] },
    { name: 'alpha', enabled: true, conditions: { rollout: 5 }, description: 'A faster Search' },
    { name: 'canary', grants: [{ type: 'user', id: 1 }], tags: ['shop', 'ops'] },
    { name: 'dead', enabled: true, killed: true },
    { name: 'empty' },
  ])
  const page = await ask('GET /api/features?limit=2&offset=1')
  expect(names(page)).toEqual(['Beta', 'canary'])
  expect(page.body).toMatchObject({
    total: 5,
    next: 3,
    tags: ['ops', 'shop'],
    counts: { on: 1, partial: 2, killed: 1, off: 1 },
  })
  expect(names(await ask('GET /api/features?q=search+ALPHA'))).toEqual(['alpha'])
  expect(names(await ask('GET /api/features?state=partial&tag=shop'))).toEqual(['canary'])
})

test('a feature tells what overrides it and what it inherits, and other toggles are listed apart', async () => {
  const { toggles, ask } = start({
    toggles: { a: true, b: true, c: 'yes' },
    defaultConditions: { environments: ['staging'] },
  })
  await toggles.features.import(['a', 'b'].map((name) => ({ name, enabled: true })))
  toggles.setConditional('a', async () => false)
  expect((await ask('GET /api/features')).body.features).toMatchObject([
    { name: 'a', overriddenBy: 'conditional' },
    { name: 'b', overriddenBy: null, state: 'partial', inherited: { environments: ['staging'] } },
  ])
  expect((await ask('GET /api/toggles')).body.toggles).toEqual([
    { name: 'c', active: true, provider: 'local' },
  ])
})

test('a broken row is listed as broken, and can be repaired', async () => {
  const repository = new MemoryFeatureRepository()
  await repository.save({ name: 'a', enabled: true, conditions: 'nonsense' })
  const { ask } = start({ repository })
  expect((await ask('GET /api/features')).body.features).toMatchObject([{ state: 'broken' }])
  expect((await ask('PATCH /api/features/a', { conditions: {} })).body).toMatchObject({
    state: 'on',
    problem: null,
  })
})

test('grants are added in bulk, searched, paged and taken away', async () => {
  const { toggles, ask } = start()
  await toggles.features.add('a')
  const entities = [0, '361543889154473984', 7]
    .map((id) => ({ type: 'user', id }))
    .concat({ type: 'team', id: 'x/y' })
  expect((await ask('POST /api/features/a/grants', { entities })).body.grantCount).toBe(4)
  const ids = async (query) =>
    (await ask(`GET /api/features/a/grants?${query}`)).body.grants.map(({ id }) => id)
  expect([await ids('limit=2'), await ids('offset=2'), await ids('q=user:7')]).toEqual([
    ['x/y', '0'],
    ['361543889154473984', '7'],
    ['7'],
  ])
  await ask('DELETE /api/features/a/grants/team/x%2Fy')
  await ask('POST /api/features/a/grants/revoke', { entities: entities.slice(1) })
  expect(await ids('')).toEqual(['0'])
})

test('explain tries an edit without saving it, also through a prerequisite', async () => {
  const { toggles, ask } = start()
  await toggles.features.import([
    { name: 'a' },
    { name: 'b', enabled: true, conditions: { requires: ['a'] } },
  ])
  const active = async (body) =>
    (await ask('POST /api/explain', body)).body.explanations.map((known) => known.active)
  const draft = { name: 'a', patch: { enabled: true, conditions: { user_ids: [7] } } }
  expect(await active({ context: { user_id: 7 }, draft })).toEqual([true, true])
  expect(await active({ context: { user_id: 7 } })).toEqual([false, false])
})

test('without a store, the toggles can still be read', async () => {
  const { ask } = start({ providers: [{ driver: 'local' }], toggles: { a: true } })
  expect((await ask('GET /api/status')).body).toMatchObject({ store: null, access: 'read' })
  expect(names(await ask('GET /api/features'))).toEqual([])
  expect((await ask('GET /api/toggles')).body.total).toBe(1)
  expect((await ask('POST /api/features', { name: 'b' })).status).toBe(501)
})

test('an instance that lags waits for the revision that the client has seen at another', async () => {
  const repository = new MemoryFeatureRepository()
  // Without push, the other instance learns of a change only at its next poll.
  repository.journal.subscribe = undefined
  const [one, other] = [start({ repository }), start({ repository, cache: { poll: 0.3 } })]
  await other.toggles.ready()
  const { headers } = await one.ask('POST /api/features', { name: 'a' })
  const seen = { 'togglery-revision': headers.get('togglery-revision') }
  expect(names(await other.ask('GET /api/features', undefined, seen))).toEqual(['a'])
})

describe('while the store is away', () => {
  test('features are read from memory, and a write gives 503', async () => {
    const { link, repository } = breakableStore()
    const { ask } = start({ repository })
    await ask('POST /api/features', { name: 'a' })
    link.down = true
    expect(names(await ask('GET /api/features'))).toEqual(['a'])
    expect((await ask('GET /api/features/a')).status).toBe(200)
    expect((await ask('POST /api/features/a/enable')).body).toMatchObject({
      status: 503,
      code: 'STORE_UNAVAILABLE',
    })
  })

  test('one that has never answered does not pass for empty', async () => {
    const { link, repository } = breakableStore()
    link.down = true
    const { ask } = start({ repository })
    expect((await ask('GET /api/features')).status).toBe(503)
    expect((await ask('GET /api/features/a')).status).toBe(503)
    expect((await ask('POST /ofrep/v1/evaluate/flags/a', {})).body).toMatchObject({
      key: 'a',
      errorCode: 'GENERAL',
    })
    expect((await ask('POST /ofrep/v1/evaluate/flags', {})).status).toBe(500)
  })
})

describe('a long list', () => {
  const names = Array.from({ length: 9000 }, (_, at) => `${at % 2 ? 'N' : 'n'}${(at * 7919) % 9000}`)
  const grants = names.map((id, at) => ({ type: at % 3 ? 'user' : 'team', id }))
  async function large() {
    const started = start()
    await started.toggles.features.import(
      names.map((name) => ({ name, enabled: true, grants: name === 'n0' ? grants : [] })),
    )
    return started
  }

  test('has the right page at any offset', async () => {
    const { ask } = await large()
    const byName = names.toSorted((a, b) => (a.toLowerCase() < b.toLowerCase() ? -1 : 1))
    const byGrant = grants.map(({ type, id }) => `${type}:${id}`).sort()
    for (const offset of [0, 2950, 5000, 8950, 9000]) {
      const place = { total: 9000, offset, next: offset < 8900 ? offset + 100 : null }
      const { body: listed } = await ask(`GET /api/features?offset=${offset}`)
      expect(listed).toMatchObject(place)
      expect(listed.features.map(({ name }) => name)).toEqual(byName.slice(offset, offset + 100))
      const { body: granted } = await ask(`GET /api/features/n0/grants?offset=${offset}`)
      expect(granted).toMatchObject(place)
      expect(granted.grants.map(({ type, id }) => `${type}:${id}`)).toEqual(
        byGrant.slice(offset, offset + 100),
      )
    }
  })

  /** Makes each slice look used up, however quick the machine. */
  function slowDown() {
    let now = performance.now()
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 100))
    onTestFinished(() => clock.mockRestore())
  }

  test.each([
    'GET /api/features',
    'GET /api/features/n0/grants',
    'POST /api/explain',
    'POST /ofrep/v1/evaluate/flags',
  ])('lets the application run during %s', async (line) => {
    const { send } = await large()
    slowDown()
    let [turns, done] = [0, false]
    const answer = send(line).finally(() => (done = true))
    for (; !done; turns++) await new Promise(setImmediate)
    expect((await answer).status).toBe(200)
    expect(turns).toBeGreaterThan(30)
  })

  test('of OFREP flags is of one moment, also when a write lands in the middle', async () => {
    const { ask, toggles } = await large()
    const { body: before } = await ask('POST /ofrep/v1/evaluate/flags')
    expect(before.flags.map(({ key }) => key)).toEqual(names.toSorted())
    slowDown()
    const during = ask('POST /ofrep/v1/evaluate/flags')
    await new Promise(setImmediate)
    await toggles.features.kill('n998')
    await toggles.features.remove('n996')
    expect((await during).body).toEqual(before)
  })
})
