import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { createToggleApi } from '@togglery/core'
import { median, spawn } from '../harness.js'
import { STORES } from '../stores/stores.js'

/** At 10%, no fewer failures than these can be evidence, so the time is counted from the last of them. */
const FEWEST_FAILURES = 4
const PATIENCE_MS = 30_000

async function round(toggles, servers, feature) {
  await toggles.features.release(feature, { steps: [10, 25, 50, 75] })
  const ports = await Promise.all(servers.map((server) => server.call('port')))
  const deadline = performance.now() + PATIENCE_MS
  let [failures, hit, evidenceAt] = [0]
  for (let user = 0; ; user++) {
    assert.ok(performance.now() < deadline, 'The feature was not rolled back.')
    const response = await fetch(`http://127.0.0.1:${ports[user % 2]}/${feature}?user=${user}`)
    await response.text()
    if (response.status === 500 && ++failures === FEWEST_FAILURES)
      [hit, evidenceAt] = [user, performance.now()]
    const stillOn =
      !evidenceAt ||
      (await Promise.all(servers.map((server) => server.call('isActive', feature, hit)))).includes(true)
    if (!stillOn) return performance.now() - evidenceAt
    await sleep(10)
  }
}

/** Milliseconds from the evidence until two processes both have the feature off. */
export async function rollbackTime(kind, rounds) {
  const name = `togglery_bench_${Date.now().toString(36)}`
  const { repository, close } = STORES[kind](name)
  await repository.migrate()
  const toggles = createToggleApi({ repository, failFast: true, logger: { warn() {}, error: console.error } })
  const servers = await Promise.all(
    [0, 1].map(() => spawn(new URL('server.js', import.meta.url), [kind, name])),
  )
  try {
    const times = []
    for (let count = 0; count < rounds; count++) times.push(await round(toggles, servers, `broken_${count}`))
    return { median: median(times), worst: Math.max(...times) }
  } finally {
    await Promise.all([toggles.close(), ...servers.map((server) => server.stop())])
    await repository.rollback()
    await close()
  }
}
