import { describe, expect, test } from 'vitest'
import { start, swappableStore } from './start.js'

const LOSSES = [
  ['empty', () => {}, []],
  ['replaced', (features) => features.enable('newcomer'), ['newcomer']],
]

describe.each(LOSSES)('a store that is %s', (_name, fill, newcomers) => {
  async function lost({ noticed = true } = {}) {
    const { repository, swap } = swappableStore()
    const started = start({ repository, cache: { poll: 3600 } })
    await started.toggles.features.import(['a', 'b'].map((name) => ({ name, enabled: true })))
    await swap(fill)
    if (noticed) await started.toggles.refresh().catch(() => {})
    return started
  }

  test('shows in the status and the counts, while the last state is served', async () => {
    const { ask } = await lost()
    expect((await ask('GET /api/status')).body).toMatchObject({
      healthy: false,
      stores: [{ state: 'away', error: { code: 'STORE_LOST' } }],
    })
    expect((await ask('GET /api/store')).body).toEqual({
      provider: 'repository',
      known: 2,
      stored: newcomers.length,
      missing: 2,
    })
    expect((await ask('GET /api/features/a')).body.state).toBe('on')
    expect((await ask('POST /ofrep/v1/evaluate/flags/a')).body.value).toBe(true)
  })

  test.each([
    ['restore', ['a', 'b']],
    ['accept', []],
  ])('is healthy after %s, which the history records and does not undo', async (action, kept) => {
    const { toggles, ask } = await lost()
    expect((await ask(`POST /api/store/${action}`, { reason: 'why' })).status).toBe(204)
    expect((await ask('GET /api/status')).body.healthy).toBe(true)
    expect(toggles.getActiveToggles().sort()).toEqual([...kept, ...newcomers])
    const [entry] = (await ask('GET /api/history')).body.history
    expect(entry).toMatchObject({ action, actor: 'editor', reason: 'why' })
    expect((await ask(`POST /api/history/${entry.revision}/revert`)).status).toBe(400)
  })

  test.each([true, false])(
    'still takes a kill, whether a poll has noticed the loss or not: %s',
    async (noticed) => {
      const { toggles, ask } = await lost({ noticed })
      expect(await ask('POST /api/features/a/kill')).toMatchObject({ status: 200, body: { state: 'killed' } })
      expect(toggles.getActiveToggles().sort()).toEqual(['b', ...newcomers])
    },
  )
})

test.each([
  ['POST /api/store/restore', 'There is nothing to restore'],
  ['POST /api/store/accept?provider=nope', 'nope'],
])('%s on a store that is in order is refused with the cause', async (line, cause) => {
  const { status, body } = await start().ask(line)
  expect([status, body.detail]).toEqual([400, expect.stringContaining(cause)])
})
