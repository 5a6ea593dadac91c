import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { snapshotFile } from '@togglery/core/node'
import { expect, onTestFinished, test } from 'vitest'
import { healthOf, loadedState, newStore, storedState, user } from './rig.js'
import type { StoreUnderTest } from './store-under-test.js'

/** A store that is replaced under running processes, and a process that is frozen. */
export function lossSuite(store: StoreUnderTest): void {
  async function wipedAndSeeded() {
    const rig = await newStore(store)
    const folder = mkdtempSync(join(tmpdir(), 'togglery-snapshot-'))
    onTestFinished(() => rmSync(folder, { recursive: true }))
    const file = join(folder, 'snapshot')
    const cache = () => ({ poll: 0.1, snapshot: snapshotFile(file) })
    const running = await rig.readyApi({ cache: cache() })
    await running.features.enable('kept')
    await running.features.add('beta')
    await running.features.enableFor('beta', user(7))
    await running.snapshot()

    await store.wipe(rig.place)
    const fresh = await rig.readyApi()
    // More writes than the old store had, one of them with an old name, as code that seeds at boot makes.
    for (const name of ['kept', 'seeded', 'one', 'two']) await fresh.features.add(name, name === 'seeded')
    await expect.poll(() => healthOf(running).error?.message).toContain('has been replaced')
    return { rig, running, fresh, file, cache }
  }

  const active = (toggles) => toggles.getActiveToggles({ user_id: 7 }).sort()

  test('a wiped store that a fresh process has written is not followed, and a snapshot restores it', async () => {
    const { rig, running, fresh, file, cache } = await wipedAndSeeded()
    await expect(running.snapshot()).rejects.toMatchObject({ code: 'STORE_LOST' })
    expect([active(running), running.status().healthy]).toEqual([['beta', 'kept'], false])
    expect(readFileSync(file, 'utf8')).not.toContain('seeded')

    await rig.api({ cache: cache() }).features.restore({ actor: 'ops' })
    for (const toggles of [running, fresh]) {
      await expect
        .poll(() => [active(toggles), healthOf(toggles).state])
        .toEqual([['beta', 'kept', 'seeded'], 'ok'])
      expect(loadedState(toggles)).toEqual(await storedState(rig.repository))
    }
  })

  test('such a store is followed once any process has accepted it', async () => {
    const { running, fresh } = await wipedAndSeeded()
    await fresh.features.accept({ actor: 'ops' })
    await expect.poll(() => [active(running), healthOf(running).state]).toEqual([['seeded'], 'ok'])
    expect(await running.features.history(undefined, { limit: 1 })).toMatchObject([
      { action: 'accept', actor: 'ops' },
    ])
  })

  test('the first request after a freeze sees a kill that was made during it', async () => {
    const rig = await newStore(store)
    const ops = await rig.readyApi()
    await ops.features.enable('a')
    const app = await rig.process({ cache: {} })
    expect(await app.ask('request', 'a')).toBe(true)
    let first
    await app.freeze(async () => {
      first = sleep(1200).then(() => ({ answer: app.ask('request', 'a') }))
      await ops.features.kill('a')
      await first
    })
    expect(await (await first).answer).toBe(false)
  })
}
