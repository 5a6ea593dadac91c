import { createJiti } from 'jiti'
import { interleave, median, spread, spawn } from '../harness.js'
import { STORES } from '../stores/stores.js'
import { rollbackTime } from './rollback.js'

const RUNS = 1000
/** These take a hundred times as many requests. */
const LONG_RUNS = 100

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]))
const finite = (counts) => mapValues(counts, (count) => (count < Infinity ? count : null))

async function simulation() {
  const { BROKEN, BUSIER, HARMLESS, FLUSH_DELAY, falseRollbacks, requestsUntilCaught } = await createJiti(
    import.meta.url,
  ).import('../../packages/core/test/release-simulation.ts')
  return {
    flushDelay: FLUSH_DELAY,
    harmless: mapValues(HARMLESS, (scenario) => falseRollbacks(scenario, RUNS)),
    busier: falseRollbacks(BUSIER, RUNS),
    broken: mapValues(BROKEN, (scenario, name) => ({
      ...finite(requestsUntilCaught(scenario, scenario.from || name.endsWith('2%') ? LONG_RUNS : RUNS)),
      ...(scenario.from > 0 && {
        plain: finite(requestsUntilCaught({ ...scenario, plain: true }, LONG_RUNS)),
      }),
    })),
  }
}

async function cost() {
  const samples = await interleave({
    names: ['none', 'another', 'checked'],
    start: (name) => spawn(new URL('cost-worker.js', import.meta.url), [name]),
    turn: (child) => child.call('turn'),
  })
  const more = (name) => spread(samples[name].map((figure, round) => figure - samples.none[round]))
  return { base: median(samples.none), another: more('another'), checked: more('checked') }
}

export async function measure() {
  const rollback = {}
  for (const kind of Object.keys(STORES)) rollback[kind] = await rollbackTime(kind, 10)
  return { cost: await cost(), rollback, ...(await simulation()) }
}
