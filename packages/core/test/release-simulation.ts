// Seeded releases through the real decision code, with the store left out. The tests run a few, the benchmark a thousand.
import { Batch } from '../src/releases/batch.ts'
import { addBatch, beginStage } from '../src/releases/evidence.ts'
import { verdictOn, waitingFor } from '../src/releases/judge.ts'
import { logOdds } from '../src/releases/odds.ts'

const PROCESSES = 8
const PER_SECOND = 100
/** A process reports about once a second, and sooner with failures. Here it always takes the second. */
export const FLUSH_DELAY = PER_SECOND

function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1
  return () => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (Math.imul(state, 0x2c1b3c6d) >>> 0) / 2 ** 32
  }
}

/** The busiest 1% of the users make 40% of the requests, and one user in ten fails five times as often as the others. */
function population(random, size) {
  const places = Float32Array.from({ length: size }, () => random() * 100)
  return {
    places,
    pick: () => Math.floor(size * random() ** 5),
    proneness: (user) => (user % 10 === 9 ? 5 : 1) / 1.4,
  }
}

/**
 * One release, until it is done or rolled back.
 *
 * @param failureRate of a request, from its side and the requests that its step has had
 * @param loops adds a user with the feature who fails and retries five times a second
 * @param repeats how many requests a visit makes with the feature, for one without
 * @param plain decides by the whole step alone, for comparison
 * @returns the requests of the step in which it was rolled back; Infinity if it was not
 */
export function simulate(
  seed,
  { steps = [1, 5, 25, 50], only, hold = 100, users = 100_000, failureRate, loops, repeats = 1, plain },
) {
  const random = seeded(seed)
  const { places, pick, proneness } = population(random, users)
  const looper = places.findIndex((place) => place < steps[0])
  for (const percentage of only ? [only] : steps) {
    const release = { steps, percentage, guard: true, minUsers: Math.min(100, (users * percentage) / 400) }
    const stage = { id: `${seed}/${percentage}`, percentage }
    const evidence = beginStage(stage.id, 0)
    const batches = Array.from({ length: PROCESSES }, () => new Batch(stage))
    const failing = [new Set(), new Set()]
    const request = (user, failed) => {
      const on = places[user] < percentage
      batches[Math.floor(random() * PROCESSES)].add(String(user), on, failed)
      if (plain && failed) failing[Number(on)].add(user)
    }
    const plainVerdict = ({ on, off }) =>
      Math.min(
        logOdds(failing[1].size, failing[0].size, percentage / 100),
        logOdds(on.failed, off.failed, on.requests / (on.requests + off.requests)),
      ) >= Math.log(100 * steps.length)

    for (let count = 1, flushes = 0; ; count++) {
      const user = pick()
      const on = places[user] < percentage
      for (let left = on ? repeats : 1; left > 0; left--)
        request(user, random() < failureRate(on, count) * proneness(user))
      if (loops && count % (PER_SECOND / 5) === 0) request(looper, true)
      if (count < ((flushes + 1) * FLUSH_DELAY) / PROCESSES) continue
      const process = flushes++ % PROCESSES
      addBatch(evidence, batches[process], (1000 * count) / PER_SECOND)
      batches[process] = new Batch(stage)
      if (plain ? plainVerdict(evidence) : verdictOn(release, evidence)) return count
      if (waitingFor(release, evidence, hold - count / PER_SECOND) === 'process') break
    }
  }
  return Infinity
}

const healthy = () => 0.01
const broken = (rate, from = 0) => ({
  only: 10,
  hold: from / PER_SECOND + 1000,
  failureRate: (on, count) => (on && count > from ? rate : 0.01),
  from,
})

export const HARMLESS = {
  healthy: { failureRate: healthy },
  'a retry loop': { failureRate: healthy, loops: true },
  'an outage of both sides': { failureRate: (_on, count) => (count > 2000 && count < 4000 ? 0.7 : 0.01) },
}

/** Its users do fail more often, so the guarantee does not cover it. Only the test of requests spares it. */
export const BUSIER = { failureRate: healthy, repeats: 3 }

export const BROKEN = {
  '1% to 5%': broken(0.05),
  '1% to 50%': broken(0.5),
  '1% to 2%': broken(0.02),
  '1% to 5%, late': broken(0.05, 50_000),
  '1% to 50%, late': broken(0.5, 50_000),
  '1% to 50%, late, 300 users': { ...broken(0.5, 50_000), users: 300 },
}

const seeds = (runs) => Array.from({ length: runs }, (_, seed) => seed)

/** The share of runs that were rolled back. */
export const falseRollbacks = (scenario, runs) =>
  seeds(runs).filter((seed) => simulate(seed, scenario) < Infinity).length / runs

/** The requests from the start of the fault to the rollback, flush delay included. */
export function requestsUntilCaught(scenario, runs) {
  const counts = seeds(runs)
    .map((seed) => simulate(seed, scenario) - scenario.from)
    .filter((count) => count > 0)
    .sort((a, b) => (a < b ? -1 : Number(a > b)))
  return {
    median: counts[Math.floor(counts.length / 2)],
    nineInTen: counts[Math.ceil(counts.length * 0.9) - 1],
  }
}
