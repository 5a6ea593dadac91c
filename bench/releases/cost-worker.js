// A request as an adapter makes it: a scope, one check of a 50% rollout, and a response that ends.
import assert from 'node:assert/strict'
import { EventEmitter } from 'node:events'
import { setImmediate as tick } from 'node:timers/promises'
import { createToggleApi } from '@togglery/core'
import { RequestScopes } from '@togglery/core/adapter'
import { UUID_USERS } from '../checks/workload.js'
import { serve, timeSteps } from '../harness.js'

const released = process.argv[2]
const toggles = createToggleApi()
await toggles.features.setRollout('checked', 50)
if (released !== 'none') await toggles.features.release(released, { steps: [50], hold: 86_400 })
toggles.isActive('another')
const scopes = new RequestScopes(toggles, { context: ({ id }) => ({ user_id: id }) }, () => undefined)

class Response extends EventEmitter {
  statusCode = 200
  writableEnded = false
  destroyed = false
}

let on = 0

async function run(from, to) {
  for (let step = from; step < to; step++) {
    const response = new Response()
    on += scopes.open(UUID_USERS[step % 4999], '/', response).scope.isActive('checked')
    response.writableEnded = true
    response.emit('finish')
    response.emit('close')
  }
  // The reports to the store are part of the cost.
  await tick()
}

serve({
  async turn() {
    const nanoseconds = await timeSteps(run)
    assert.ok(on > 0)
    if (released === 'checked') {
      await toggles.afterRequest()
      assert.ok((await toggles.features.releaseProgress('checked')).on.requests > 0)
    }
    return nanoseconds
  },
})
