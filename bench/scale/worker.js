import assert from 'node:assert/strict'
import { createToggleApi, MemoryFeatureRepository } from '@togglery/core'
import { interned } from '../checks/workload.js'
import { median, serve, timeSteps } from '../harness.js'
import { features, idOf, nameOf } from './data.js'

const list = (count, item) =>
  JSON.parse(JSON.stringify(Array.from({ length: count }, (_, index) => item(index))))

/** An API that has loaded these, as a process that starts on a full store does. */
async function loaded(imported) {
  const repository = new MemoryFeatureRepository()
  const writer = createToggleApi({ repository, timeout: 60 })
  await writer.features.import(imported)
  await writer.close()
  const toggles = createToggleApi({ repository, timeout: 60 })
  await toggles.ready()
  return toggles
}

// Every other key is on. Each gives the keys to ask for, and the check.
const LOOKUPS = {
  async features(ours) {
    const names = interned(list(100_000, nameOf))
    if (!ours) {
      const map = new Map(names.map((name, index) => [name, index % 2 === 0]))
      return [names, (name) => map.get(name)]
    }
    const toggles = await loaded(names.map((name, index) => ({ name, enabled: index % 2 === 0 })))
    return [names, (name) => toggles.isActive(name, { user_id: name })]
  },

  async grants(ours) {
    const granted = list(1_000_000, (index) => idOf(index * 2))
    const asked = list(2_000_000, idOf)
    if (!ours) {
      const set = new Set(granted)
      return [asked, (id) => set.has(id)]
    }
    const toggles = await loaded([{ name: 'canary', grants: granted.map((id) => ({ type: 'user', id })) }])
    return [asked, (id) => toggles.isActive('canary', { user_id: id })]
  },
}

let turn

serve({
  async lookup(kind, ours) {
    const [keys, check] = await LOOKUPS[kind](ours)
    keys.forEach((key, index) => assert.equal(check(key), index % 2 === 0))
    globalThis.gc()
    let at = 0
    let on = 0
    // A prime stride visits every key, in an order that no cache foresees.
    const run = (from, to) => {
      for (let step = from; step < to; step++) if (check(keys[(at = (at + 7919) % keys.length)])) on++
    }
    turn = () => timeSteps(run).finally(() => assert.ok(on > 0))
  },

  /** Microseconds from a write's start until another API on the same store answers anew. */
  async change(count) {
    const writer = await loaded(features(count))
    const reader = createToggleApi({ repository: writer.features.repository })
    await reader.ready()
    globalThis.gc()
    let heard
    reader.on('change', () => heard())
    let step = 0
    turn = async () => {
      const times = []
      for (let write = 0; write < 200; write++) {
        const name = nameOf((step++ * 7919) % count)
        const started = performance.now()
        const arrived = new Promise((resolve) => (heard = resolve))
        await Promise.all([writer.features.enable(name, { user_ids: [step] }), arrived])
        assert.ok(reader.isActive(name, { user_id: step }))
        times.push((performance.now() - started) * 1000)
      }
      return median(times)
    }
  },

  turn: () => turn(),
})
