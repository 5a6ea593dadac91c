import { interleave, median, ratio, spawn } from '../harness.js'

/** `ours` against `base`: each is the call that prepares a worker. */
async function compare(calls) {
  const samples = await interleave({
    names: ['ours', 'base'],
    async start(name) {
      const child = await spawn(new URL('worker.js', import.meta.url))
      await child.call(...calls[name])
      return child
    },
    turn: (child) => child.call('turn'),
    warmUp: 4,
  })
  return { ours: median(samples.ours), base: median(samples.base), ratio: ratio(samples.ours, samples.base) }
}

export async function measure() {
  return {
    features: await compare({ ours: ['lookup', 'features', true], base: ['lookup', 'features', false] }),
    grants: await compare({ ours: ['lookup', 'grants', true], base: ['lookup', 'grants', false] }),
    change: await compare({ ours: ['change', 100_000], base: ['change', 1000] }),
  }
}
