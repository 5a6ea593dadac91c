// One request: a new context, five on/off checks, three with a role and an attribute, a rollout and a variant.
import assert from 'node:assert/strict'
import { serve, timeSteps } from '../harness.js'
import { createFlagd, createToggles } from './contenders.js'
import { isOn, NAMES, REQUEST, ROLES, UUID_USERS } from './workload.js'

const kindOf = (index) => REQUEST[index % 10]

/** Each gives the ten answers of a request as bits. */
const CONTENDERS = {
  async Togglery() {
    const toggles = await createToggles(kindOf)
    // As an adapter does it: the context is a function of the request.
    const context = ({ id, role, plan }) => ({ user_id: id, role, plan })
    return (first, request) => {
      const scope = toggles.scope({ context, request })
      let bits = 0
      for (let check = 0; check < 9; check++) bits |= scope.isActive(NAMES[first + check]) << check
      return bits | ((scope.variant(NAMES[first + 9]).name === 'a') << 9)
    }
  },

  async flagd() {
    const core = await createFlagd(kindOf)
    return (first, { id, role, plan }) => {
      const context = { targetingKey: id, role, plan }
      let bits = 0
      for (let check = 0; check < 9; check++)
        bits |= core.resolveBooleanEvaluation(NAMES[first + check], false, context).value << check
      return bits | ((core.resolveStringEvaluation(NAMES[first + 9], '', context).value === 'a') << 9)
    }
  },
}

function verify(handle) {
  const [requests, counts] = [20_000, { 8: 0, 9: 0 }]
  for (let step = 0; step < requests; step++) {
    const [first, user] = [(step % 100) * 10, UUID_USERS[step % 4999]]
    const bits = handle(first, user)
    for (let check = 0; check < 10; check++) {
      const answer = ((bits >> check) & 1) === 1
      if (check >= 8) counts[check] += answer
      else
        assert.equal(
          answer,
          check < 5 ? isOn(first + check) : ROLES.includes(user.role) && user.plan === 'pro',
        )
    }
  }
  assert.ok(Math.abs(counts[8] / requests - 0.25) < 0.02 && Math.abs(counts[9] / requests - 0.5) < 0.02)
}

let handle
let seen = 0

function run(from, to) {
  for (let step = from; step < to; step++) seen |= handle((step % 100) * 10, UUID_USERS[step % 4999])
}

serve({
  async prepare(contender) {
    handle = await CONTENDERS[contender]()
    verify(handle)
  },

  async turn() {
    const nanoseconds = await timeSteps(run)
    assert.ok(seen > 0)
    return nanoseconds
  },
})
