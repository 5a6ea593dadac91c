import { interleave, median, spread, spawn } from '../harness.js'
import { STORES } from '../stores/stores.js'
import { rollbackTime } from './rollback.js'
import { simulation } from './simulation.js'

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
