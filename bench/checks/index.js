import { callOnce, interleave, median, ratio, spawn } from '../harness.js'
import { CONTENDERS } from './contenders.js'

const WORKER = new URL('worker.js', import.meta.url)
const PEERS = Object.keys(CONTENDERS).filter((name) => name !== 'Togglery' && name !== 'Map.get')

export async function measure() {
  const results = {}
  for (const scenario of ['onOff', 'rules', 'rollout']) {
    const samples = await interleave({
      names: ['Togglery', ...PEERS, ...(scenario === 'onOff' ? ['Map.get'] : [])],
      async start(name) {
        const child = await spawn(WORKER)
        await child.call('prepare', name, scenario)
        return child
      },
      turn: (child) => child.call('turn'),
    })
    const nanoseconds = Object.fromEntries(
      Object.entries(samples).map(([name, figures]) => [name, median(figures)]),
    )
    const [fastestPeer] = PEERS.toSorted((a, b) => nanoseconds[a] - nanoseconds[b])
    results[scenario] = {
      nanoseconds,
      fastestPeer,
      faster: ratio(samples[fastestPeer], samples.Togglery),
      overFloor: samples['Map.get'] && ratio(samples.Togglery, samples['Map.get']),
      garbage: await callOnce(WORKER, 'garbage', scenario),
    }
  }
  return results
}
