import { median, quantile, ratio, spawn, spread } from '../harness.js'
import { STORES } from './stores.js'

const WRITES = 500

/** Makes a store of that size under a name of its own, and removes it after `use`. */
async function withStore(kind, [features, grants], use) {
  const name = `togglery_bench_${process.pid}`
  const start = () => spawn(new URL('worker.js', import.meta.url), [kind, name])
  const once = async (...call) => {
    const child = await start()
    return child.call(...call).finally(child.stop)
  }
  try {
    await once('fill', features, grants)
    return await use({ start, once, features, rows: features + grants })
  } finally {
    const store = STORES[kind](name)
    await store.repository.rollback()
    await store.close()
  }
}

/** Each in a new process, as a real start is. */
async function startUp({ once, features, rows }, rounds) {
  const [ours, base] = [[], []]
  for (let round = 0; round < rounds; round++) {
    ours.push(await once('start', features))
    base.push(await once('readRows', rows))
  }
  return { ours: median(ours), base: median(base), ratio: ratio(ours, base) }
}

async function propagation({ start, once }) {
  const readers = await Promise.all(Array.from({ length: 8 }, start))
  await Promise.all(readers.map((reader) => reader.call('listen')))
  const starts = await once('write', WRITES)
  const arrivals = await Promise.all(readers.map((reader) => reader.call('arrivals', WRITES)))
  await Promise.all(readers.map((reader) => reader.stop()))
  const slowest = starts.map((started, step) => Math.max(...arrivals.map((times) => times[step])) - started)
  return { median: median(slowest), p99: quantile(slowest, 0.99) }
}

export async function measure() {
  const results = {}
  for (const kind of Object.keys(STORES)) {
    results[kind] = {
      ...(await withStore(kind, [1000, 0], async (store) => ({
        propagation: await propagation(store),
        traffic: await store.once('traffic'),
      }))),
      startUp: await withStore(kind, [10_000, 100_000], (store) => startUp(store, 7)),
      heap: await withStore(kind, [100, 1_000_000], (store) => store.once('heap')),
      ...(await withStore(kind, [100_000, 1_000_000], async (store) => {
        const stalls = []
        for (let round = 0; round < 5; round++) stalls.push(await store.once('stall'))
        return {
          largeStartUp: await startUp(store, 3),
          stall: { ...spread(stalls), worst: Math.max(...stalls) },
        }
      })),
    }
  }
  return results
}
