import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'

/** In a child process: answers the parent's calls with these functions. */
export function serve(methods) {
  process.on('message', async ({ method, args }) => process.send({ result: await methods[method](...args) }))
  process.on('disconnect', () => process.exit())
  process.send({})
}

/** Starts a file that calls `serve`. A crash in it ends the benchmark. */
export async function spawn(url, args = [], flags = []) {
  const child = fork(fileURLToPath(url), args.map(String), { execArgv: ['--expose-gc', ...flags] })
  child.on('exit', (code) => {
    if (code !== 0) throw new Error(`${url} ${args.join(' ')} failed`)
  })
  await once(child, 'message')
  return {
    async call(method, ...args) {
      child.send({ method, args })
      return (await once(child, 'message'))[0].result
    },
    async stop() {
      child.disconnect()
      await once(child, 'exit')
    },
  }
}

/** One call in a process of its own. */
export async function callOnce(url, method, ...args) {
  const child = await spawn(url)
  const result = await child.call(method, ...args)
  await child.stop()
  return result
}

/**
 * Gives each contender its own process, and lets them take short turns, so that the machine's drift hits all
 * alike. It is all done `sets` times over, because one process can be lucky with the compiler or the heap.
 *
 * @returns for each name, one figure for each round
 */
export async function interleave({ names, start, turn, sets = 3, rounds = 7, warmUp = 2 }) {
  const samples = Object.fromEntries(names.map((name) => [name, []]))
  for (let set = 0; set < sets; set++) {
    const running = []
    for (const name of names) running.push({ name, child: await start(name) })
    for (let round = -warmUp; round < rounds; round++) {
      for (const { name, child } of running) {
        const figure = await turn(child)
        if (round >= 0) samples[name].push(figure)
      }
      running.push(running.shift())
    }
    for (const { child } of running) await child.stop()
  }
  return samples
}

export const quantile = (values, share) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(share * values.length))]

export const median = (values) => quantile(values, 0.5)

/** The median with the quartiles around it. */
export const spread = (values) => ({
  median: median(values),
  low: quantile(values, 0.25),
  high: quantile(values, 0.75),
})

/** Of figures that were taken in the same rounds. */
export const ratio = (over, under) => spread(over.map((figure, round) => figure / under[round]))

/** Nanoseconds for each of the steps that `run(from, to)` takes, over about that long. */
export async function timeSteps(run, ms = 120) {
  const started = performance.now()
  let steps = 0
  for (; performance.now() - started < ms; steps += 5000) await run(steps, steps + 5000)
  return ((performance.now() - started) * 1e6) / steps
}
