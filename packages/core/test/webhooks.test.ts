import { setTimeout as sleep } from 'node:timers/promises'
import { inspect } from 'node:util'
import { createToggleApi, MemoryFeatureRepository, StoreError } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import { Webhook } from 'standardwebhooks'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { newSecret, startReceiver } from '../../../test/support/webhook-receiver.js'
import { BespokeRepository, open, ready, thrownBy, user } from './support.js'

const DAY = 86_400_000
const hookOf = (toggles) => toggles.status().webhooks[0]
const settled = (toggles) => expect.poll(() => hookOf(toggles)).toMatchObject({ state: 'ok', pending: 0 })
const failing = (toggles) => expect.poll(() => hookOf(toggles).state).toBe('failing')

/** A store in memory whose clock a test can move, and that counts the calls of its notes. */
function store() {
  const repository = Object.assign(new MemoryFeatureRepository(), { ahead: 0, calls: 0, keys: new Set() })
  const { notes } = repository
  const read = notes.read.bind(notes)
  notes.read = async (key) => {
    repository.calls++
    repository.keys.add(key)
    const note = await read(key)
    return { ...note, now: note.now + repository.ahead }
  }
  return repository
}

async function setUp(options = {}, hook = {}) {
  const receiver = await startReceiver()
  const repository = store()
  const shared = { repository, webhooks: [{ ...receiver.hook, ...hook }], ...options }
  return { receiver, repository, shared, ...(await ready(shared)) }
}

describe('what is posted', () => {
  test('a change arrives signed, with who, why, before and after', async () => {
    const { receiver, features } = await setUp()
    await features.add('größe ✓')
    await features.enable('größe ✓', { rollout: 25 }, { actor: 'ada', reason: 'Launch' })
    await receiver.has(2)
    const [entry] = await features.history()
    expect(receiver.events()[1]).toEqual({
      type: 'feature.enable',
      timestamp: entry.at,
      data: { ...entry, provider: 'repository', commit: entry.id },
    })
    expect(entry).toMatchObject({ actor: 'ada', before: { enabled: false }, after: { enabled: true } })
    expect(receiver.accepted[1]).toMatchObject({ id: entry.id, url: '/hidden-path?token=hidden-query' })
  })

  test('each entry of an import is an event, and they share a commit', async () => {
    const { receiver, features } = await setUp()
    await features.import(['a', 'b', 'c'].map((name) => ({ name })))
    await receiver.has(3)
    expect(receiver.names()).toEqual(['a', 'b', 'c'])
    expect(new Set(receiver.events().map(({ data }) => data.commit)).size).toBe(1)
    expect(new Set(receiver.accepted.map(({ id }) => id)).size).toBe(3)
  })

  test('either of two secrets verifies it, and a login in the URL is sent as basic authentication', async () => {
    const [receiver, next] = [await startReceiver(), newSecret()]
    const url = receiver.hook.url.replace('//', '//ada:p%40ss%C3%A9@')
    const { features } = await ready({ webhooks: [{ url, secret: [next, receiver.hook.secret] }] })
    await features.enable('a')
    await receiver.has(1)
    const [{ raw, headers }] = receiver.accepted
    expect(new Webhook(next).verify(raw, headers)).toEqual(receiver.events()[0])
    expect(headers.authorization).toBe(`Basic ${Buffer.from('ada:p@ssé').toString('base64')}`)
  })

  test('a body that is too large for the receiver is sent again without before and after', async () => {
    const { receiver, features } = await setUp()
    receiver.answer = ({ raw }) => (raw.length > 5000 ? 413 : 204)
    await features.enable('large', { user_ids: Array.from({ length: 3000 }, (_, id) => id) })
    await features.enable('small')
    await receiver.has(2)
    const [large, small] = receiver.events()
    expect(large.data).toMatchObject({ name: 'large', truncated: true })
    expect(large.data).not.toHaveProperty('after')
    expect(small.data.after.name).toBe('small')
  })

  test('each store of a chain is followed, also one that is added later', async () => {
    const receiver = await startReceiver()
    const drivers = { own: (_options, container) => repositoryProvider(container, store()) }
    const providers = [
      { driver: 'own', name: 'first' },
      { driver: 'own', name: 'second' },
    ]
    const { toggles } = await ready({ drivers, providers, webhooks: [receiver.hook] })
    await toggles.setProviders([...providers, { driver: 'own', name: 'third' }])
    for (const name of ['first', 'second', 'third']) await toggles.featuresIn(name).enable('a')
    await receiver.has(3)
    expect(
      receiver
        .events()
        .map(({ data }) => data.provider)
        .sort(),
    ).toEqual(['first', 'second', 'third'])
  })
})

describe('where a hook starts', () => {
  test("with another process's first change to a store that setProviders has added", async () => {
    const [receiver, repository] = [await startReceiver(), store()]
    const drivers = { own: (_options, container) => repositoryProvider(container, repository) }
    const { toggles } = await ready({ drivers, webhooks: [receiver.hook] })
    await toggles.setProviders([{ driver: 'own' }])
    await open({ repository }).toggles.features.enable('a')
    await receiver.has(1)
    expect(receiver.names()).toEqual(['a'])
  })

  test('with the first write of a script that never calls ready(), and not with the past', async () => {
    const [receiver, repository] = [await startReceiver(), store()]
    await open({ repository }).toggles.features.enable('past')
    const { toggles } = open({ repository, webhooks: [receiver.hook] })
    await toggles.features.enable('first')
    await toggles.features.enableFor('first', user(1))
    await toggles.close()
    const later = await ready({ repository, webhooks: [receiver.hook] })
    await settled(later.toggles)
    expect(receiver.events().map(({ type }) => type)).toEqual(['feature.enable', 'feature.enableFor'])
    expect(receiver.names()).toEqual(['first', 'first'])
  })

  test('what a process without the option changes is posted by the next one that has it', async () => {
    const { receiver, repository, shared, toggles } = await setUp()
    await toggles.close()
    await open({ repository }).toggles.features.enable('a')
    const next = await ready(shared)
    expect(hookOf(next.toggles).pending).toBe(1)
    await receiver.has(1)
    expect(receiver.names()).toEqual(['a'])
  })

  test('a new secret or password keeps its place, and the store never learns the address', async () => {
    const { receiver, repository, toggles } = await setUp({}, { secret: newSecret() })
    await toggles.close()
    await open({ repository }).toggles.features.enable('a')
    const url = receiver.hook.url.replace('//', '//ada:new@')
    await ready({ repository, webhooks: [{ ...receiver.hook, url }] })
    await receiver.has(1)
    const [key, ...others] = repository.keys
    expect(others).toEqual([])
    expect(key + (await repository.notes.read(key)).value).not.toMatch(/hidden|127\.0|whsec/)
  })
})

describe('several processes', () => {
  test('post each change once and in order, whatever their clocks say', async () => {
    const { receiver, shared, toggles } = await setUp()
    const others = [-DAY, DAY].map((off) => open({ ...shared, clock: () => Date.now() + off }).toggles)
    const all = [toggles, ...others]
    await Promise.all(Array.from({ length: 30 }, (_, at) => all[at % 3].features.enable(`f${at}`)))
    for (const each of all) await settled(each)
    expect(receiver.events().map(({ data }) => data.revision)).toEqual(
      Array.from({ length: 30 }, (_, at) => at + 1),
    )
  })

  test('a receiver that is slower than the lease still gets the change once', async () => {
    const { receiver, shared, features, toggles } = await setUp({ timeout: 1.5 })
    await ready(shared)
    receiver.answer = () => sleep(4000, 204)
    await features.enable('a')
    await receiver.has(1)
    await settled(toggles)
    expect(receiver.attempts).toHaveLength(1)
  })

  test("the store's clock dates the signature, and setting it back makes no wait last for hours", async () => {
    const { receiver, repository, features, toggles } = await setUp()
    repository.ahead = DAY
    receiver.answer = 500
    await features.enable('a')
    await failing(toggles)
    expect(receiver.attempts[0].headers['webhook-timestamp'] * 1000).toBeGreaterThan(Date.now() + DAY / 2)
    repository.ahead = 0
    receiver.answer = 204
    await receiver.has(1)
    expect(receiver.names()).toEqual(['a'])
  })

  test('with nothing pending, the store is not asked', async () => {
    const { repository, features, toggles } = await setUp({ cache: { poll: 0.05 } })
    await features.enable('a')
    await settled(toggles)
    await toggles.afterRequest()
    const { calls } = repository
    await sleep(2200)
    await toggles.afterRequest()
    expect(repository.calls).toBe(calls)
  })
})

describe('a failing receiver', () => {
  test('loses nothing, holds up no other hook, and shows in every process without the address or secret', async () => {
    const [receiver, healthy, repository] = [await startReceiver(), await startReceiver(), store()]
    const url = receiver.hook.url.replace('//', '//hidden-user:hidden-password@')
    const shared = { repository, webhooks: [{ ...receiver.hook, url }, healthy.hook] }
    const all = [await ready(shared), await ready(shared)]
    receiver.answer = 503
    await all[0].features.enable('a')
    await all[0].features.enable('b')
    await healthy.has(2)
    for (const { toggles } of all) {
      await expect
        .poll(() => hookOf(toggles))
        .toEqual({
          host: receiver.host,
          format: 'json',
          state: 'failing',
          error: 'The receiver answered 503.',
          failingSince: expect.stringMatching(/^\d{4}-.*Z$/),
          pending: 2,
        })
      expect(toggles.status().healthy).toBe(true)
    }
    expect(all.flatMap(({ codes }) => codes())).toContain('WEBHOOK_FAILED')
    const shown = inspect(
      all.map(({ toggles, errors, logs }) => [toggles.status(), errors, logs]),
      { depth: 9 },
    )
    expect(shown).not.toMatch(/hidden|whsec/)

    receiver.answer = 204
    for (const { toggles } of all) await settled(toggles)
    expect(receiver.names()).toEqual(['a', 'b'])
    expect(new Set(receiver.attempts.slice(0, -1).map(({ id }) => id)).size).toBe(1)
  })

  test('that is down is named by its code', async () => {
    const { receiver, features, toggles, errors } = await setUp()
    receiver.stop()
    await features.enable('a')
    await failing(toggles)
    expect(hookOf(toggles).error).toBe('The receiver could not be reached (ECONNREFUSED).')
    expect(inspect(errors, { depth: 9 })).not.toContain('hidden')
  })

  test('that hangs holds up no write, and is given up after its timeout', async () => {
    const { receiver, features, toggles } = await setUp({}, { timeout: 0.5 })
    receiver.answer = () => {}
    await features.enable('a')
    await failing(toggles)
    expect(hookOf(toggles).error).toBe('The receiver did not answer within 0.5 s.')
    await features.enable('b')
    expect(hookOf(toggles).pending).toBe(2)
  })

  test('does not hold up close(), which says what is left and lets the next process go on', async () => {
    const { receiver, shared, features, toggles, logs } = await setUp({ timeout: 300 }, { timeout: 300 })
    receiver.answer = () => {}
    await features.enable('a')
    await toggles.close()
    expect(logs).toEqual([expect.stringContaining(`${receiver.host} did not get 1 change`)])
    receiver.answer = 204
    await ready(shared)
    await receiver.has(1)
  })

  test('is not followed to another address', async () => {
    const { receiver, features, toggles } = await setUp()
    const elsewhere = await startReceiver()
    receiver.answer = (_attempt, response) => response.writeHead(307, { location: elsewhere.hook.url }).end()
    await features.enable('a')
    await failing(toggles)
    expect(hookOf(toggles).error).toMatch(/307\. Redirects are not followed/)
    expect(elsewhere.attempts).toEqual([])
  })

  test.each([
    ['429 and Retry-After in seconds', 429, () => '120', 120],
    ['503 and Retry-After as a date', 503, () => new Date(Date.now() + 120_000).toUTCString(), 120],
    ['410', 410, () => '', 3600],
    ['a Retry-After of years', 429, () => '9'.repeat(400), 3600],
  ])('is left alone after %s', async (_title, status, after, seconds) => {
    const { receiver, repository, features, toggles } = await setUp()
    receiver.answer = (_attempt, response) => response.writeHead(status, { 'retry-after': after() }).end()
    await features.enable('a')
    await failing(toggles)
    receiver.answer = 204
    repository.ahead = (seconds - 30) * 1000
    await features.enable('b')
    await toggles.afterRequest()
    expect(receiver.attempts).toHaveLength(1)
    repository.ahead = seconds * 1000
    await features.enable('c')
    await receiver.has(3)
  })

  test('is tried less and less often, and at least once a minute', async () => {
    const { receiver, repository, features, toggles, errors } = await setUp()
    receiver.answer = 500
    const changeAfter = (seconds) => {
      repository.ahead += seconds * 1000
      return features.enable(`f${repository.ahead}`)
    }
    for (let count = 1; count <= 8; count++) {
      await changeAfter(60)
      await expect.poll(() => errors.length, { interval: 10 }).toBeGreaterThanOrEqual(count)
    }
    const { length } = receiver.attempts
    await changeAfter(20)
    await toggles.afterRequest()
    expect(receiver.attempts).toHaveLength(length)
  })

  test('an answer without an end counts by its status, and is cut off', async () => {
    const { receiver, features, toggles } = await setUp()
    receiver.answer = (_attempt, response) => {
      const pour = () => response.write('x'.repeat(65_536), (error) => error || setImmediate(pour))
      pour()
    }
    await features.enable('a')
    await settled(toggles)
    await expect.poll(() => receiver.attempts.map(({ response }) => response.destroyed)).toEqual([true])
  })
})

describe('the store', () => {
  test('history.retention keeps what has not been sent, and drops what has', async () => {
    let ahead = 0
    const { receiver, features, toggles } = await setUp({
      history: { retention: 1 },
      clock: () => Date.now() + ahead,
    })
    await features.enable('sent')
    await settled(toggles)
    receiver.answer = 500
    ahead += 1000
    await features.enable('unsent')
    ahead += 3 * DAY
    await features.enable('new')
    await expect
      .poll(async () => (await features.history()).map(({ name }) => name))
      .toEqual(['new', 'unsent'])
    receiver.answer = 204
    await receiver.has(3)
    expect(receiver.names()).toEqual(['sent', 'unsent', 'new'])
  })

  test('when another process has pruned unsent changes, the receiver and the log are told', async () => {
    const { receiver, repository, shared, toggles } = await setUp()
    await toggles.close()
    const { features } = open({ repository }).toggles
    await features.import([{ name: 'a' }, { name: 'b' }])
    await repository.journal.prune('9999')
    await features.enable('c')
    const { logs } = await ready(shared)
    await receiver.has(2)
    expect(receiver.events()).toMatchObject([
      { type: 'history.gap', data: { from: 1, to: 2 } },
      { data: { name: 'c' } },
    ])
    expect(logs.join()).toContain('pruned before 2 changes could be posted (revisions 1 to 2)')
  })

  test.each([1, 2, 4])('gone back to an earlier revision, its next %i changes are posted', async (count) => {
    const { receiver, repository, shared, features, toggles } = await setUp()
    await features.enable('kept')
    const backup = store()
    const [entry] = await repository.journal.entriesAfter(0, 1)
    await backup.journal.commit(await backup.journal.head(), [{ entry, granted: [], revoked: [] }])
    await features.import([{ name: 'lost1' }, { name: 'lost2' }])
    await settled(toggles)
    await toggles.close()

    const names = Array.from({ length: count }, (_, at) => `new${at}`)
    for (const name of names) await open({ repository: backup }).toggles.features.enable(name)
    await ready({ ...shared, repository: Object.assign(backup, { notes: repository.notes }) })
    await receiver.has(3 + count)
    expect(receiver.names()).toEqual(['kept', 'lost1', 'lost2', ...names])
  })

  test('failing just after a delivery does not cause a second one', async () => {
    const { receiver, repository, features, toggles } = await setUp()
    receiver.answer = () => {
      vi.spyOn(repository.notes, 'read').mockRejectedValueOnce(new Error('away'))
      return 204
    }
    await features.enable('a')
    await failing(toggles)
    await settled(toggles)
    expect(receiver.attempts).toHaveLength(1)
  })

  test('whose notes hang still takes a kill', async () => {
    const [receiver, repository] = [await startReceiver(), store()]
    await open({ repository }).toggles.features.enable('a')
    repository.notes.read = () => new Promise(() => {})
    const { toggles } = open({ repository, webhooks: [receiver.hook] })
    expect(await toggles.features.kill('a')).toMatchObject({ killed: true })
  })

  test('that is not migrated says so, and what was changed meanwhile is posted afterwards', async () => {
    const [receiver, repository] = [await startReceiver(), store()]
    const error = new StoreError('STORE_NOT_MIGRATED', 'Run "togglery migrate".')
    const unmigrated = vi.spyOn(repository.notes, 'read').mockRejectedValue(error)
    const { toggles, features, logs } = await ready({ repository, webhooks: [receiver.hook] })
    await features.enable('a')
    expect(hookOf(toggles)).toMatchObject({ state: 'failing', error: error.message, pending: 1 })
    expect(logs).toEqual([expect.stringContaining('togglery migrate')])
    unmigrated.mockRestore()
    await settled(toggles)
    expect(receiver.names()).toEqual(['a'])
  })

  test.each([
    ['no "journal" interface', () => new BespokeRepository()],
    ['no "notes" interface', () => Object.assign(store(), { notes: undefined })],
    ['nothing to post', () => Object.assign(store(), { readOnly: true })],
  ])('that cannot post is loud: %s', async (problem, make) => {
    const receiver = await startReceiver()
    const { toggles, logs } = await ready({ repository: make(), webhooks: [receiver.hook] })
    expect(hookOf(toggles)).toMatchObject({ state: 'failing', error: expect.stringContaining(problem) })
    expect(logs).toEqual([expect.stringContaining(problem)])
  })

  test('inside a transaction posts nothing, since it may be rolled back', async () => {
    const receiver = await startReceiver()
    const repository = Object.assign(store(), { inTransaction: true })
    const { toggles } = open({ repository, webhooks: [receiver.hook] })
    await toggles.features.enable('a')
    await toggles.close()
    expect([receiver.attempts, repository.calls]).toEqual([[], 0])
  })

  test('with a bookmark of a newer version is left alone, and a damaged one is written anew', async () => {
    const { receiver, repository, features, toggles } = await setUp()
    const [key] = repository.keys
    const put = async (value) =>
      repository.notes.write(key, value, (await repository.notes.read(key)).version)
    await put('{"format":2}')
    await features.enable('a')
    await failing(toggles)
    expect(hookOf(toggles).error).toContain('newer version')
    await put('{"form')
    await features.enable('b')
    await receiver.has(2)
    expect(receiver.names()).toEqual(['a', 'b'])
  })
})

test('afterRequest() posts a change although no timer runs', async () => {
  const { receiver, features, toggles } = await setUp()
  await (await fetch(receiver.hook.url, { method: 'POST', body: '{}' })).text()
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => void vi.useRealTimers())
  await features.enable('a')
  await toggles.afterRequest()
  expect(receiver.accepted.at(-1).body.data.name).toBe('a')
})

describe('the option', () => {
  const url = 'https://hooks.invalid/hidden'
  const secret = newSecret()

  test.each([
    [url, '"webhooks" must be a list'],
    [[url], '"webhooks[0]" must be like { url, secret }'],
    [[{ secret }], '"webhooks[0].url" is missing'],
    [[{ url: 'hooks.invalid/hidden', secret }], 'starts with https://'],
    [[{ url: 'file:///hidden', secret }], 'starts with https://'],
    [[{ url: secret, secret: url }], 'starts with https://'],
    [[{ url }], '"webhooks[0].secret" is missing'],
    [[{ url, secret: '' }], 'a key in base64'],
    [[{ url, secret: 'my hidden secret' }], 'openssl rand'],
    [[{ url, secret, format: 'teams' }], '"json" or "slack"'],
    [[{ url, secret, timeout: 15_000 }], 'a number of seconds'],
    [[{ url, secrets: secret }], 'Did you mean "secret"?'],
    [
      [
        { url, secret },
        { url: new URL(url), secret },
      ],
      '"webhooks[1]" repeats webhooks[0]',
    ],
  ])('refuses bad input without showing it (%#)', (webhooks, problem) => {
    const error = thrownBy(() => createToggleApi({ webhooks }))
    expect(error.message).toContain(problem)
    expect(inspect(error)).not.toMatch(new RegExp(`hidden|${secret.slice(6, 20).replaceAll('+', '\\+')}`))
  })

  test('warns of a short secret', async () => {
    const { logs } = await setUp({}, { secret: `whsec_${btoa('short')}` })
    expect(logs).toEqual([expect.stringContaining('24 bytes or more')])
  })

  test('without hooks, status() has no field and the notes are not read', async () => {
    const { toggles, features, repository } = await setUp({ webhooks: [] })
    await features.enable('a')
    await toggles.close()
    expect(toggles.status()).not.toHaveProperty('webhooks')
    expect(repository.calls).toBe(0)
  })
})
