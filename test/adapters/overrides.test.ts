import { describe, expect, test } from 'vitest'
import { fixture, open } from '../../packages/core/test/support.ts'
import { FRAMEWORKS, visitor } from './frameworks.ts'

const { source, cases } = fixture('provider-chain.json')
const NAMES = source.split('each case: ')[1].split(' | ')
const sorted = (json) => Object.entries(json).sort()

const overridable = (query = {}) =>
  open({
    toggles: { a: false, b: true },
    providers: [{ driver: 'querystring', ...query }, { driver: 'session' }, { driver: 'local' }],
  })

const PUBLIC = {
  'Cache-Control': 'public, s-maxage=600',
  'CDN-Cache-Control': 'max-age=600',
  'Cloudflare-CDN-Cache-Control': 'max-age=600',
  'Surrogate-Control': 'max-age=600',
  'X-Accel-Expires': '600',
}
const PRIVATE = ['private, no-store', null, null, null, null]
const caching = (response) => Object.keys(PUBLIC).map((name) => response.headers.get(name))
const makePublic = ({ res }) => Object.entries(PUBLIC).forEach(([name, value]) => res.setHeader(name, value))

describe.each(FRAMEWORKS)('overrides on $name', (framework) => {
  const { serve, step, handler, under, toggleMiddleware, requireToggle, sessions } = framework
  const active = handler(({ toggles }) => toggles.getActiveToggles().sort())
  const [anySession] = Object.values(sessions)

  test.each(cases)('the chain answers as feature-toggle does, case %#', async (reference) => {
    const { toggles } = open({ providers: reference.providers, toggles: reference.local })
    for (const [name, value] of Object.entries(reference.conditional))
      toggles.setConditional(name, () => value)
    const visit = visitor(
      await serve(
        anySession(),
        under(
          '/prepare',
          handler(({ session }) => (session['feature-toggles'] = reference.session)),
        ),
        toggleMiddleware(toggles),
        handler(({ toggles }) => [
          NAMES.filter((name) => toggles.isActive(name)),
          toggles.activeTogglesToJson(),
        ]),
      ),
    )
    await (await visit('/prepare')).text()
    const [names, json] = await (await visit(`/?${reference.query}`)).json()
    expect([names, sorted(JSON.parse(json))]).toEqual([reference.active, sorted(reference.json)])
  })

  test.each(['feature', 'feature[]', 'feature[#]', 'feature%5B#%5D'])(
    '300 values of %s all apply',
    async (key) => {
      const app = await serve(toggleMiddleware(overridable().toggles), active)
      const names = Array.from({ length: 300 }, (_, index) => `f${index}`)
      const query = names.map((name, index) => `${key.replace('#', index)}=${name}`).join('&')
      expect(await app.json(`/?${query}`)).toEqual(['b', ...names].sort())
    },
  )

  test('they apply under a mount path, and a malformed query does no harm', async () => {
    const app = await serve(under('/shop', toggleMiddleware(overridable().toggles), active))
    expect(await app.json('/shop/x?%zz=%&next=/?y&feature=a&feature_off=b')).toEqual(['a'])
  })

  test('with an apiKey, only a request that carries it is changed or kept from caches', async () => {
    const { toggles } = overridable({ apiKey: 's3cret' })
    const app = await serve(toggleMiddleware(toggles), step(makePublic), active)
    const refused = await app.get('/?feature=a&feature_token=guess')
    expect([await refused.json(), caching(refused)]).toEqual([['b'], Object.values(PUBLIC)])
    const allowed = await app.get('/?feature=a&feature_token=s3cret')
    expect([await allowed.json(), caching(allowed)]).toEqual([['a', 'b'], PRIVATE])
  })

  describe.each(Object.keys(sessions))('in the %s session', (kind) => {
    const edit = step(({ toggles, req }) => {
      const query = Object.fromEntries(new URL(req.url, 'http://host').searchParams)
      if (query.set) toggles.setSessionToggle(query.set, query.to)
      if ('clear' in query) toggles.clearSessionToggle(query.clear || undefined)
    })

    test.each(['before', 'after'])(
      'set and cleared for one visitor, with the session %s us',
      async (order) => {
        const pair = [sessions[kind](), toggleMiddleware(overridable().toggles)]
        const app = await serve(...(order === 'before' ? pair : pair.reverse()), edit, active)
        const visit = visitor(app)
        const seen = []
        for (const path of [
          '/?set=a',
          '/?set=b&to=off',
          '/?set=__proto__',
          '/',
          '/?clear=a',
          '/?clear',
          '/',
        ]) {
          seen.push((await (await visit(path)).json()).join())
          expect(await app.json()).toEqual(['b'])
        }
        expect(seen).toEqual(['a,b', 'a', '__proto__,a', '__proto__,a', '__proto__', 'b', 'b'])
      },
    )

    test.each(['before', 'after'])('a sticky override lasts, with the session %s us', async (order) => {
      const pair = [sessions[kind](), toggleMiddleware(overridable({ sticky: true }).toggles)]
      const app = await serve(...(order === 'before' ? pair : pair.reverse()), step(makePublic), active)
      const visit = visitor(app)
      await (await visit('/?feature=a')).text()
      await (await visit('/?feature_off=b')).text()
      const later = await visit('/')
      expect([await later.json(), caching(later)]).toEqual([['a'], PRIVATE])
      const stranger = await app.get()
      expect(await stranger.json()).toEqual(['b'])
      // That one gives everyone a cookie.
      if (kind !== 'hono-sessions') expect(stranger.headers.getSetCookie()).toEqual([])
    })
  })

  test('the session option finds a session that lives elsewhere', async () => {
    const session = () => ({ 'feature-toggles': { a: 'on' } })
    const app = await serve(toggleMiddleware(overridable().toggles, { session }), active)
    expect(await app.json()).toEqual(['a', 'b'])
  })

  const hookHeaders = (view) => {
    const { writeHead } = view.res
    view.res.writeHead = (...args) => (makePublic(view), writeHead.apply(view.res, args))
  }
  const check = step(({ toggles }) => toggles.isActive('a'))
  const fail = handler(() => Promise.reject(Object.assign(new Error('Broken'), { headers: PUBLIC })))
  const raw = (...args) => handler(({ res }) => void res.writeHead(200, ...args).end())
  const append = ({ res }) => Object.entries(PUBLIC).forEach(([name, value]) => res.appendHeader(name, value))

  const onNode = [
    ['an earlier header hook', [step(hookHeaders)], [check, active]],
    ['a later header hook', [], [check, step(hookHeaders), active]],
    ['writeHead with an object', [], [check, raw(PUBLIC)]],
    ['writeHead with a list', [], [check, raw('Fine', Object.entries(PUBLIC).flat())]],
  ]

  describe.each([
    ['query', '/?feature=a', undefined],
    ['session', '/', () => ({ 'feature-toggles': { a: true } })],
  ])('a response with a %s override stays out of shared caches', (_kind, path, session) => {
    test.each([
      ['headers set before the middleware', [step(makePublic)], [check, active]],
      ['headers set before the check', [], [step(makePublic), check, active]],
      ['headers set after the check', [], [check, step(makePublic), active]],
      ['headers appended', [], [check, step(append), active]],
      ['the header removed', [], [check, step(({ res }) => res.removeHeader('cache-control')), active]],
      ...(framework.standard ? [] : onNode),
      ['the framework’s error page', [], [check, fail]],
      ['a closed gate', [step(makePublic)], [requireToggle('a', false)]],
    ])('despite %s', async (_name, before, after) => {
      const app = await serve(...before, toggleMiddleware(overridable().toggles, { session }), ...after)
      expect(caching(await app.get(path))).toEqual(PRIVATE)
    })
  })

  const OTHERS = { 'X-One': '1', 'Cache-Control': 'public', 'Set-Cookie': ['a=1', 'b=2'] }
  test.skipIf(framework.standard).each([
    ['an object', OTHERS],
    ['a list', Object.entries(OTHERS).flat()],
  ])('other headers of an overridden response, given as %s, are untouched', async (_form, given) => {
    const app = await serve(toggleMiddleware(overridable().toggles), raw(given))
    const { headers } = await app.get('/?feature=a')
    expect([headers.get('x-one'), headers.getSetCookie()]).toEqual(['1', ['a=1', 'b=2']])
  })

  test.skipIf(framework.standard)(
    'a session override that is first checked in mid-stream still answers',
    async () => {
      const { toggles, errors } = overridable()
      const app = await serve(
        toggleMiddleware(toggles, { session: () => ({ 'feature-toggles': { a: true } }) }),
        handler(({ res, toggles }) => void (res.flushHeaders(), res.end(String(toggles.isActive('a'))))),
      )
      expect([await app.json(), errors]).toEqual([true, []])
    },
  )
})
