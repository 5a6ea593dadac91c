import { expect, test } from 'vitest'
import { breakableStore, start } from './start.js'

test.each(['a', 'a/b', 'ok?', '..', '100%', 'release', '__proto__'])(
  'a release of %s is started, paused, resumed, advanced and aborted, with who and why in the history',
  async (name) => {
    const { toggles, ask } = start()
    await toggles.features.create(name, { conditions: { user_roles: ['staff'] } })
    const query = new URLSearchParams({ name })
    const seen = []
    for (const control of ['', '/pause', '/resume', '/next', '/abort']) {
      const options = control ? {} : { steps: [10, 50] }
      const { body } = await ask(`POST /api/features/-/release${control}?${query}`, {
        ...options,
        reason: 'why',
      })
      const { waitingFor } = (await ask(`GET /api/features/-/release?${query}`)).body
      seen.push([body.release.state, body.conditions, waitingFor])
    }
    const at = (rollout) => ({ user_roles: ['staff'], rollout })
    expect(seen).toEqual([
      ['running', at(10), 'outcomes'],
      ['paused', at(10), 'person'],
      ['running', at(10), 'outcomes'],
      ['running', at(50), 'outcomes'],
      ['rolled_back', at(0), null],
    ])
    expect((await toggles.features.history(name)).slice(0, 5)).toMatchObject(
      ['abort', 'step', 'resume', 'pause', 'release'].map((action) => ({
        action,
        actor: 'editor',
        reason: 'why',
      })),
    )
  },
)

test("a release waits for its time, which is read in the application's zone", async () => {
  const { toggles, ask } = start({ timeZone: 'Asia/Tokyo' })
  await toggles.features.add('a')
  const { body } = await ask('POST /api/features/a/release', { startAt: '2099-03-01 09:00' })
  expect(body).toMatchObject({
    state: 'off',
    release: { state: 'scheduled', startAt: '2099-03-01T00:00:00.000Z' },
  })
})

test('with If-Match, a step that was just taken is not followed by another; an abort needs none', async () => {
  const { toggles, ask } = start()
  const { revision } = await toggles.features.release('a')
  await toggles.features.advanceRelease('a')
  expect((await ask('POST /api/features/a/release/next', {}, { 'if-match': `"${revision}"` })).status).toBe(
    412,
  )
  expect((await toggles.features.get('a')).conditions).toEqual({ rollout: 5 })
  expect((await ask('POST /api/features/a/release/abort')).body.conditions).toEqual({ rollout: 0 })
})

test.each([
  ['POST /api/features/typo/release', {}, 404, 'FEATURE_NOT_FOUND'],
  ['GET /api/features/typo/release', undefined, 404, 'FEATURE_NOT_FOUND'],
  ['GET /api/features/a/release', undefined, 404, 'RELEASE_NOT_FOUND'],
  ['POST /api/features/a/release/pause', {}, 400, 'has no release'],
  ['POST /api/features/a/release', { step: [5] }, 400, 'Did you mean "steps"?'],
  ['POST /api/features/a/release', { steps: [50, 5] }, 400, 'rising percentages'],
  ['POST /api/features/a/release', { hold: '1h' }, 400, 'seconds'],
  ['POST /api/features/a/release', { startAt: 'soon' }, 400, 'startAt'],
])('refusal %#, of %s, names its cause and changes nothing', async (line, sent, expected, cause) => {
  const { toggles, ask } = start()
  await toggles.features.add('a')
  const { status, body } = await ask(line, sent)
  expect([status, `${body.code} ${body.detail}`]).toEqual([expected, expect.stringContaining(cause)])
  expect(await toggles.features.history()).toHaveLength(1)
})

test('with the store away, progress says so and a control gives 503', async () => {
  const { link, repository } = breakableStore()
  const { toggles, ask } = start({ repository })
  await toggles.features.release('a')
  link.down = true
  expect((await ask('GET /api/features/a/release')).body.waitingFor).toBe('store')
  expect((await ask('POST /api/features/a/release/next')).status).toBe(503)
})
