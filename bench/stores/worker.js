import assert from 'node:assert/strict'
import { monitorEventLoopDelay } from 'node:perf_hooks'
import { setTimeout as sleep } from 'node:timers/promises'
import { createToggleApi } from '@togglery/core'
import { serve } from '../harness.js'
import { features, idOf, nameOf } from '../scale/data.js'
import { STORES } from './stores.js'

const [kind, name] = process.argv.slice(2)
const store = STORES[kind](name)
await store.connect()
const toggles = createToggleApi({ repository: store.repository, failFast: true })

/** One clock for all processes of this machine, in milliseconds. */
const now = () => Number(process.hrtime.bigint()) / 1e6
const arrivals = []

function heap() {
  globalThis.gc()
  return process.memoryUsage().heapUsed / 1e6
}

async function timed(work) {
  const started = now()
  await work()
  return now() - started
}

serve({
  async fill(featureCount, grants) {
    await store.repository.migrate()
    await toggles.features.import(features(featureCount, grants))
    await store.analyse()
  },

  readRows: (rows) => timed(async () => assert.ok((await store.readRows()) >= rows)),

  async start(featureCount) {
    const milliseconds = await timed(() => toggles.ready())
    assert.equal(toggles.status().stores[0].features, featureCount)
    assert.ok(toggles.isActive(nameOf(1), { user_id: idOf(1) }))
    return milliseconds
  },

  async heap() {
    const before = heap()
    await toggles.ready()
    return heap() - before
  },

  async stall() {
    await toggles.ready()
    const delays = monitorEventLoopDelay({ resolution: 1 })
    delays.enable()
    await toggles.refresh()
    delays.disable()
    return delays.max / 1e6
  },

  async listen() {
    await toggles.ready()
    while (!toggles.status().stores[0].push) await sleep(10)
    toggles.on('change', ({ entry }) => {
      const [user_id] = entry.after.conditions.user_ids
      assert.ok(toggles.isActive(entry.name, { user_id }))
      arrivals[user_id] = now()
    })
  },

  async write(count) {
    await toggles.ready()
    const starts = []
    for (let step = 0; step < count; step++) {
      starts.push(now())
      await toggles.features.enable(nameOf(step), { user_ids: [step] })
      await sleep(30)
    }
    return starts
  },

  async arrivals(count) {
    while (arrivals.length < count) await sleep(10)
    return arrivals
  },

  async traffic() {
    await toggles.ready()
    await sleep(500)
    let requests = 0
    let polls = 0
    const { journal } = store.repository
    const head = journal.head.bind(journal)
    journal.head = () => {
      polls++
      return head()
    }
    store.onRequest(() => requests++)
    for (let step = 0; step < 1_000_000; step++) toggles.isActive(nameOf(step % 1000), { user_id: step })
    await sleep(7000)
    if (requests === 0) throw new Error('No request was seen, so they are not being counted.')
    return { requests, polls }
  },
})
