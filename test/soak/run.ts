// The soak test: npm run soak -- [--minutes 20] [--seed 7] [--store redis] [--build path/to/another/checkout]
// A seed fixes the faults and their order; how they interleave with the writes is up to the machine.
import { chmodSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { Soak } from './soak.js'
import { STORES } from './stores.js'

/** Beyond the time that was asked for. Every wait has its own limit, so this one should never be reached. */
const OVERTIME_MS = 600_000

const { values } = parseArgs({
  options: {
    minutes: { type: 'string', default: '0.7' },
    seed: { type: 'string', default: '1' },
    store: { type: 'string', multiple: true, default: Object.keys(STORES) },
    build: { type: 'string', multiple: true, default: [fileURLToPath(new URL('../..', import.meta.url))] },
  },
})
const [ms, seed] = [Number(values.minutes) * 60_000, Number(values.seed)]
if (!(ms > 0 && ms < 2 ** 30)) quit(`--minutes must be a number above 0, not "${values.minutes}".`)
if (!Number.isSafeInteger(seed)) quit(`--seed must be a whole number, not "${values.seed}".`)
for (const kind of values.store) {
  if (!Object.hasOwn(STORES, kind))
    quit(`--store must be one of ${Object.keys(STORES).join(', ')}, not "${kind}".`)
}

function quit(why: string): never {
  console.error(why)
  process.exit(2)
}

// One folder for all files, so that none is left however the run ends. Not all servers run as this user.
const scratch = (process.env.TMPDIR = mkdtempSync(join(tmpdir(), 'togglery-soak-')))
chmodSync(scratch, 0o1777)

/** Servers and processes are killed on exit, and their files go after that. */
function end(code: number, why?: unknown): never {
  if (why) console.error(why)
  process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }))
  process.exit(code)
}

process.setMaxListeners(50)
process.on('uncaughtException', (error) => end(2, error))
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => end(2, 'The soak was stopped.'))
setTimeout(() => end(2, 'The soak did not end by itself.'), ms + OVERTIME_MS).unref()

async function soakOn(kind: string) {
  const store = await STORES[kind]()
  if (!store) return []
  const soak = new Soak(store, {
    kind,
    seed,
    ms,
    builds: values.build.map((path) => resolve(path)),
    print: console.log,
  })
  await soak.run().finally(() => store.stop())
  return [{ kind, soak }]
}

function summary({ rounds, faults, killMs, ledger: { counts }, violations }: Soak): string[] {
  const sorted = killMs.toSorted((a, b) => a - b)
  const seconds = (time = 0) => `${(time / 1000).toFixed(2)} s`
  const broken = [...new Set(violations.map(({ promise }) => promise))].map(
    (name) => `${name} ${violations.filter(({ promise }) => promise === name).length}`,
  )
  return [
    `${rounds} rounds: ${[...faults]
      .sort()
      .map((pair) => pair.join(' '))
      .join(', ')}`,
    `writes: ${counts.acknowledged} acknowledged (${counts.lostAndReported} of them lost by the store, and reported), ` +
      `${counts.refused} refused, ${counts.unknown} of unknown outcome`,
    `${counts.statesServed} served states checked, ${counts.errorEvents} error events`,
    `${killMs.length} kills arrived, with a timeout of 1 s: median ${seconds(sorted[sorted.length >> 1])}, ` +
      `slowest ${seconds(sorted.at(-1))}, ${killMs.filter((time) => time > 3000).length} after more than 3 s`,
    broken.length > 0 ? `BROKEN: ${broken.join(', ')}` : 'nothing broken',
  ]
}

console.log(`Soaking ${values.store.join(', ')} for ${values.minutes} minutes, with seed ${seed}.`)
const results = (await Promise.all(values.store.map(soakOn)).catch((error) => end(2, error))).flat()
for (const { kind, soak } of results) console.log([`\n${kind}`, ...summary(soak)].join('\n  '))
end(results.length === 0 || results.some(({ soak }) => soak.violations.length > 0) ? 1 : 0)
