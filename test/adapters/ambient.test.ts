import { once } from 'node:events'
import { Agent, request } from 'node:http'
import { connect, createServer } from 'node:net'
import { text } from 'node:stream/consumers'
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises'
import { featureToggle, featureToggleApi, setDefaultToggleApi } from '@togglery/core/node'
import { afterEach, describe, expect, onTestFinished, test } from 'vitest'
import { open } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS, listen } from './frameworks.ts'

/** A provider that gives the user's id back as a variant, so that any crossing shows. */
const mirror = () => ({
  names: () => ['me'],
  resolve: (name, { user_id }) => (name === 'me' ? user_id !== undefined : undefined),
  variant: (_name, { user_id }) => ({ name: user_id }),
})
const mirrored = () =>
  open({ drivers: { mirror }, providers: [{ driver: 'mirror' }, { driver: 'conditional' }] })
const me = () => featureToggleApi().variant('me')?.name ?? 'nobody'

const BOUNDARY = 'x'.repeat(30)
const MULTIPART = [
  `--${BOUNDARY}\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n`,
  `--${BOUNDARY}\r\nContent-Disposition: form-data; name="f"; filename="f.txt"\r\n\r\nsome`,
  ` text\r\n--${BOUNDARY}--\r\n`,
]

/** Sends the body in chunks, each in a packet of its own. */
async function send(url, options, chunks = []) {
  const outgoing = request(url, { method: chunks.length > 0 ? 'POST' : 'GET', ...options })
  const answered = once(outgoing, 'response')
  for (const chunk of chunks) {
    outgoing.write(chunk)
    await sleep(5)
  }
  outgoing.end()
  return text((await answered)[0])
}

/** A client with callbacks and one shared connection, which the first caller opens. */
async function pooledClient() {
  const server = createServer((socket) => socket.on('error', () => {}).pipe(socket)).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const waiting = []
  let socket
  onTestFinished(() => void (socket?.destroy(), server.close()))
  return (callback) => {
    socket ??= connect(server.address().port, '127.0.0.1').on('data', (bytes) => {
      for (const call of waiting.splice(0, bytes.length)) process.nextTick(call)
    })
    waiting.push(callback)
    socket.write('?')
  }
}

afterEach(() => setDefaultToggleApi(undefined))

describe.each(FRAMEWORKS)('the ambient helpers on $name', (framework) => {
  const { serve, step, callbackStep, handler, toggleMiddleware, requireToggle } = framework
  const scoped = (toggles, options?) => toggleMiddleware(toggles, { context: byHeader, ...options })
  const whoAmI = handler(me)
  const byHand = () =>
    framework.standard
      ? step(({ request }) => request.req.text())
      : callbackStep(({ req }, next) => req.on('data', () => {}).on('end', next))

  test('they use the request’s own scope', async () => {
    const { toggles } = mirrored()
    const app = await serve(
      scoped(toggles),
      handler(({ toggles: scope }) => [
        featureToggleApi() === scope,
        featureToggle('me'),
        featureToggle('me', 'off'),
        featureToggleApi('mirror').isActive('me'),
        featureToggleApi('conditional').isActive('me'),
      ]),
    )
    expect(await app.json('/', asUser(7))).toEqual([true, true, false, true, false])
  })

  test('no answer crosses between 1,000 requests that are all in flight at once', async () => {
    const { toggles } = mirrored()
    toggles.setConditional('even', ({ user_id }) => user_id % 2 === 0)
    const held = []
    const app = await serve(
      scoped(toggles),
      framework.json(),
      handler(async () => {
        const first = me()
        await new Promise((resolve) => held.push(resolve) === 1000 && held.reverse().forEach((go) => go()))
        await tick()
        return `${first} ${me()} ${featureToggle('even')}`
      }),
    )
    const users = Array.from({ length: 1000 }, (_, id) => (id % 10 === 9 ? undefined : id))
    const answers = users.map((id) => {
      const headers = { ...(id !== undefined && asUser(id)), 'content-type': 'application/json' }
      return send(app.url, { headers, agent: false }, id % 3 === 0 ? ['{"a":', '1}'] : [])
    })
    expect(await Promise.all(answers)).toEqual(
      users.map((id) => `${id ?? 'nobody'} ${id ?? 'nobody'} ${id % 2 === 0}`),
    )
  })

  test.each([
    ['the JSON parser', framework.json, 'application/json', ['{"a"', ':', '1}']],
    ['a multipart parser', framework.multipart, `multipart/form-data; boundary=${BOUNDARY}`, MULTIPART],
    ['a hand-written reader', byHand, 'text/plain', ['one', 'two', 'three']],
    ['a hand-written reader of no body', byHand, 'text/plain', []],
    ...Object.entries(framework.sessions).map(([kind, make]) => [
      `the ${kind} session`,
      make,
      'text/plain',
      [],
    ]),
  ])('behind %s and a slow body, a handler sees its own user', async (_name, make, type, chunks) => {
    const app = await serve(scoped(mirrored().toggles), make(), whoAmI)
    const agent = new Agent({ keepAlive: true, maxSockets: 3 })
    onTestFinished(() => agent.destroy())
    const users = [...'123456789']
    const answers = users.map((id) =>
      send(app.url, { agent, headers: { ...asUser(id), 'content-type': type } }, chunks),
    )
    expect(await Promise.all(answers)).toEqual(users)
  })

  test('they work behind an async context and an async gate', async () => {
    const { toggles } = mirrored()
    toggles.setConditional('open', () => tick(true))
    const context = async (request) => tick(byHeader(request))
    const app = await serve(scoped(toggles, { context }), requireToggle('open'), whoAmI)
    expect(await send(app.url, { headers: asUser(7) })).toBe('7')
  })

  test.skipIf(framework.oneScope)('a second middleware takes over, also for the body’s events', async () => {
    const { toggles } = mirrored()
    const inner = scoped(toggles, { context: () => ({ user_id: 'inner' }) })
    const app = await serve(scoped(toggles), inner, byHand(), whoAmI)
    expect(await send(app.url, { headers: asUser(7) }, ['a', 'b'])).toBe('inner')
  })

  test('the next request on a connection inherits nothing, pipelined or not', async () => {
    const { toggles } = mirrored()
    setDefaultToggleApi(toggles)
    const before = []
    const app = await serve(
      callbackStep((_view, next) => (before.push(me()), next())),
      scoped(toggles),
      byHand(),
      handler(() => `<${me()}>`),
    )
    const socket = connect(new URL(app.url).port, '127.0.0.1')
    onTestFinished(() => socket.destroy())
    let received = ''
    socket.on('data', (bytes) => (received += bytes))
    const post = (header) => `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n${header}\r\n\r\nx`
    socket.write(post('X-User: 1') + post('X-User: 2'))
    await expect.poll(() => received).toContain('<2>')
    socket.write(post('X-Guest: 1'))
    await expect.poll(() => received.match(/<\w+>/g)).toEqual(['<1>', '<2>', '<nobody>'])
    expect(before).toEqual(['nobody', 'nobody', 'nobody'])
  })

  test('a pooled connection never calls back as the user who opened it, who may still be there', async () => {
    const { toggles, logs } = mirrored()
    const query = await pooledClient()
    let release
    const app = await serve(
      scoped(toggles),
      handler(async ({ req }) => {
        const inCallback = await new Promise((resolve) => query(() => resolve(me())))
        if (req.url === '/hold') await new Promise((resolve) => (release = resolve))
        return [inCallback, me()]
      }),
    )
    const opener = app.json('/hold', asUser(1))
    await expect.poll(() => release).toBeDefined()
    expect(await app.json('/', asUser(2))).toEqual(['nobody', '2'])
    release()
    expect(await opener).toEqual(['nobody', '1'])
    expect(await app.json('/', asUser(3))).toEqual(['nobody', '3'])
    expect(logs).toEqual([expect.stringContaining("in a connection's callback")])
  })

  test('an outgoing request answers in its caller’s scope, also over a connection that is kept alive', async () => {
    const agent = new Agent({ keepAlive: true, maxSockets: 1 })
    onTestFinished(() => agent.destroy())
    const upstream = await listen((_req, res) => res.end())
    const app = await serve(
      scoped(mirrored().toggles),
      handler(async () => {
        const inCallback = await new Promise((resolve) => {
          request(upstream.url, { agent }, (response) => (response.resume(), resolve(me()))).end()
        })
        await (await upstream.get()).text()
        return inCallback + me()
      }),
    )
    expect(await Promise.all([1, 2, 3].map((id) => send(app.url, { headers: asUser(id) })))).toEqual([
      '11',
      '22',
      '33',
    ])
  })

  test('a middleware after a pooled connection’s callback has its own user', async () => {
    const query = await pooledClient()
    const app = await serve(
      callbackStep((_view, next) => query(next)),
      scoped(mirrored().toggles),
      whoAmI,
    )
    expect(await Promise.all([1, 2, 3].map((id) => send(app.url, { headers: asUser(id) })))).toEqual([
      '1',
      '2',
      '3',
    ])
  })

  test('a timer that one request started does not serve later ones as its user', async () => {
    const queue = []
    let timer
    onTestFinished(() => clearInterval(timer))
    const app = await serve(
      scoped(mirrored().toggles),
      handler(() => {
        timer ??= setInterval(() => queue.shift()?.(me()), 1)
        return new Promise((resolve) => queue.push(resolve))
      }),
    )
    expect(await send(app.url, { headers: asUser(1) })).toBe('1')
    expect(await send(app.url, { headers: asUser(2) })).toBe('nobody')
  })

  test.skipIf(framework.standard)(
    'the user is still there right after the answer, and after the client has left',
    async () => {
      const seen = []
      const app = await serve(
        scoped(mirrored().toggles),
        step(({ res }) => void res.on('finish', () => seen.push(`finish ${me()}`))),
        handler(async ({ req, res }) => {
          if (req.url === '/leave') await once(res.destroy(), 'close')
          else res.end()
          seen.push(me())
          return 'late'
        }),
      )
      await send(app.url, { headers: asUser(1) })
      await expect.poll(() => seen).toEqual(['1', 'finish 1'])
      await expect(send(`${app.url}/leave`, { headers: asUser(2) })).rejects.toThrow()
      await expect.poll(() => seen[2]).toBe('2')
    },
  )

  test('with ambient: false they use the default API, or say what is missing', async () => {
    const { toggles } = mirrored()
    const app = await serve(
      scoped(toggles, { ambient: false }),
      framework.catching(whoAmI, (error) => error.message),
    )
    expect(await send(app.url, { headers: asUser(7) })).toContain('setDefaultToggleApi(toggles)')
    setDefaultToggleApi(toggles)
    expect(await send(app.url, { headers: asUser(7) })).toBe('nobody')
  })
})

test('the default must be an API', () => {
  expect(() => setDefaultToggleApi({})).toThrow('createToggleApi()')
})
