import { mkdtempSync, rmSync } from 'node:fs'
import { availableParallelism, tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { build } from 'rolldown'
import { callOnce } from '../harness.js'

const RUNS = 1000
/** These take a hundred times as many requests. */
const LONG_RUNS = 100

/** Seeded, so the figures do not depend on the machine, and each core can take a scenario. */
export async function simulation() {
  const folder = mkdtempSync(join(tmpdir(), 'togglery-bench-'))
  const file = join(folder, 'simulation.mjs')
  const input = fileURLToPath(new URL('../../packages/core/test/release-simulation.ts', import.meta.url))
  await build({ input, output: { file } })
  const bundle = pathToFileURL(file).href
  const { BROKEN, HARMLESS, FLUSH_DELAY } = await import(bundle)
  const run = (method, ...args) =>
    callOnce(new URL('simulation-worker.js', import.meta.url), method, bundle, ...args)

  const results = { flushDelay: FLUSH_DELAY, harmless: {}, busier: 0, broken: {} }
  const jobs = [async () => (results.busier = await run('harmless', null, RUNS))]
  for (const name of Object.keys(HARMLESS)) {
    results.harmless[name] = 0
    jobs.push(async () => (results.harmless[name] = await run('harmless', name, RUNS)))
  }
  for (const [name, { from }] of Object.entries(BROKEN)) {
    const found = (results.broken[name] = {})
    const runs = from > 0 || name.endsWith('2%') ? LONG_RUNS : RUNS
    jobs.push(async () => Object.assign(found, await run('broken', name, runs, false)))
    if (from > 0) jobs.push(async () => (found.plain = await run('broken', name, runs, true)))
  }
  const work = async () => {
    while (jobs.length > 0) await jobs.shift()()
  }
  await Promise.all(Array.from({ length: availableParallelism() }, work)).finally(() =>
    rmSync(folder, { recursive: true }),
  )
  return results
}
