import { callOnce, interleave, median, ratio, spawn } from '../harness.js'
import { CONTENDERS } from './contenders.js'

const WORKER = new URL('worker.js', import.meta.url)
const REQUEST_WORKER = new URL('request-worker.js', import.meta.url)
const PEERS = Object.keys(CONTENDERS).filter((name) => name !== 'Togglery' && name !== 'Map.get')

/** `argumentsOf` gives what the worker of each name is prepared with. */
async function race(worker, names, argumentsOf) {
  const samples = await interleave({
    names,
    async start(name) {
      const child = await spawn(worker)
      await child.call('prepare', ...argumentsOf(name))
      return child
    },
    turn: (child) => child.call('turn'),
  })
  const nanoseconds = Object.fromEntries(names.map((name) => [name, median(samples[name])]))
  return { samples, nanoseconds }
}

async function againstPeers(worker, names, scenario) {
  const { samples, nanoseconds } = await race(worker, ['Togglery', ...names], (name) => [name, scenario])
  const [fastestPeer] = names
    .filter((name) => PEERS.includes(name))
    .toSorted((a, b) => nanoseconds[a] - nanoseconds[b])
  return {
    nanoseconds,
    fastestPeer,
    faster: ratio(samples[fastestPeer], samples.Togglery),
    overFloor: samples['Map.get'] && ratio(samples.Togglery, samples['Map.get']),
  }
}

/** One of our own scenarios against another. */
async function againstOwn(ours, base) {
  const { samples, nanoseconds } = await race(WORKER, [ours, base], (scenario) => ['Togglery', scenario])
  return {
    ratio: ratio(samples[ours], samples[base]),
    ours: nanoseconds[ours],
    base: nanoseconds[base],
    garbage: await callOnce(WORKER, 'garbage', ours),
  }
}

export async function measure() {
  const results = { request: await againstPeers(REQUEST_WORKER, ['flagd']) }
  for (const scenario of ['onOff', 'rules', 'rollout']) {
    results[scenario] = {
      ...(await againstPeers(WORKER, scenario === 'onOff' ? [...PEERS, 'Map.get'] : PEERS, scenario)),
      garbage: await callOnce(WORKER, 'garbage', scenario),
    }
  }
  results.variant = await againstOwn('variant', 'rollout')
  results.is = await againstOwn('is', 'in')
  results.ordered = await againstPeers(WORKER, ['flagd'], 'ordered')
  return results
}
