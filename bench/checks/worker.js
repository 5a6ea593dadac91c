import assert from 'node:assert/strict'
import { median, serve, timeSteps } from '../harness.js'
import { CONTENDERS, createToggles } from './contenders.js'
import { isOn, NAMES, ORDERED, PLANS, ROLES, USERS } from './workload.js'

async function verify(check, scenario) {
  const answers = []
  for (let step = 0; step < 20_000; step++) {
    const [index, user] = [step % NAMES.length, USERS[step % USERS.length]]
    const answer = await check(NAMES[index], user)
    answers.push(answer)
    // Each library hashes in its own way, so a rollout is held to its share, and to giving one answer twice.
    const expected = {
      onOff: isOn(index),
      rules: ROLES.includes(user.role) && user.plan === 'pro',
      is: PLANS.includes(user.plan),
      in: PLANS.includes(user.plan),
      ordered:
        ORDERED.find(([role, plan = user.plan]) => role === user.role && plan === user.plan)?.[2] === 'a',
    }[scenario]
    assert.equal(answer, expected ?? (await check(NAMES[index], user)))
  }
  const share = { rollout: 0.25, variant: 0.5 }[scenario]
  if (share) assert.ok(Math.abs(answers.filter(Boolean).length / answers.length - share) < 0.02)
}

let run
let on = 0

serve({
  async prepare(contender, scenario) {
    const check = await CONTENDERS[contender](scenario)
    await verify(check, scenario)
    const sync = (from, to) => {
      for (let step = from; step < to; step++) if (check(NAMES[step % 1000], USERS[step % 4999])) on++
    }
    const awaited = async (from, to) => {
      for (let step = from; step < to; step++) if (await check(NAMES[step % 1000], USERS[step % 4999])) on++
    }
    run = check(NAMES[0], USERS[0]) instanceof Promise ? awaited : sync
  },

  async turn() {
    const nanoseconds = await timeSteps(run)
    assert.ok(on > 0)
    return nanoseconds
  },

  /** Bytes for each check. The contexts exist already, so that only the library's own garbage counts. */
  async garbage(scenario) {
    const toggles = await createToggles(() => scenario)
    const contexts = USERS.map(({ id, role, plan }) => ({ user_id: id, role, plan }))
    const call = scenario === 'variant' ? 'variant' : 'isActive'
    const checks = (count) => {
      for (let step = 0; step < count; step++)
        if (toggles[call](NAMES[step % 1000], contexts[step % 4999])) on++
    }
    for (let round = 0; round < 100; round++) checks(20_000)
    // Few enough that garbage would still be in the young generation, uncollected, when the heap is read.
    const growth = (count) => {
      globalThis.gc()
      const before = process.memoryUsage().heapUsed
      checks(count)
      return process.memoryUsage().heapUsed - before
    }
    // Reading the heap has garbage of its own.
    return median(Array.from({ length: 9 }, () => (growth(20_000) - growth(0)) / 20_000))
  },
})
