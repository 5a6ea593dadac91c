// An application in a process of its own, on the built packages, which does what its parent asks.
import { once } from 'node:events'
import { createToggleApi } from '@togglery/core'

const { opener, place, options } = JSON.parse(process.argv[2])
const store = (await import(opener)).open(place)
const quiet = () => {}
const logger = { debug: quiet, info: quiet, warn: quiet, error: quiet }
const toggles = createToggleApi({ repository: store.repository, logger, ...options })

let users = 0

const commands = {
  ready: () => toggles.ready(),
  status: () => toggles.status(),
  isActive: (...args) => toggles.isActive(...args),
  request: async (name) => (await toggles.beforeRequest(), toggles.isActive(name)),
  features: (method, ...args) => toggles.features[method](...args),
  close: () => toggles.close(),
  ping: async () => void (await store.ping()),

  check(name, times, context) {
    for (let done = 0; done < times; done++) toggles.isActive(name, context)
  },
  expose: (name, ids) => ids.map((id) => toggles.variant(name, { user_id: id })?.name),
  track: (goal, ids) => ids.forEach((id) => toggles.track(goal, { user_id: id })),
  flush: () => toggles.analytics.flush(),

  afterRequest: () => toggles.afterRequest(),
  setClockAhead(ms) {
    const { now } = Date
    Date.now = () => now() + ms
  },

  /** Gives its address. With `broken` in the query, the feature answers 500. */
  async serve(name) {
    const [{ default: express }, { toggleMiddleware }] = await Promise.all([
      import('express'),
      import('@togglery/adapter-express'),
    ])
    const server = express()
      .use(toggleMiddleware(toggles, { context: (req) => ({ user_id: req.query.user }) }))
      .use((req, res) => res.sendStatus(req.toggles.isActive(name) && 'broken' in req.query ? 500 : 200))
      .listen(0, '127.0.0.1')
    await once(server, 'listening')
    return `http://127.0.0.1:${server.address().port}`
  },

  /** Requests of new users that end well. Gives how many had the feature. */
  requests: (name, count) =>
    Array.from({ length: count }, () => toggles.scope({ context: { user_id: `user ${users++}` } })).filter(
      (scope) => {
        const active = scope.isActive(name)
        scope.finish()
        return active
      },
    ).length,

  /** Grants batch after batch until it is killed, and reports each one that was acknowledged. */
  async grantForever(name, type, size) {
    for (let batch = 0; ; batch++) {
      const entities = Array.from({ length: size }, (_, index) => ({ type, id: `${batch}/${index}` }))
      await toggles.features.enableFor(name, entities)
      process.send({ acknowledged: batch })
    }
  },

  /** Closes the client and the channel to the parent. Whatever then keeps the process alive is Togglery's. */
  async leave() {
    await store.close()
    setImmediate(() => process.disconnect())
  },
}

process.on('message', async ({ id, command, args }) => {
  try {
    process.send({ id, result: await commands[command](...args) })
  } catch (error) {
    process.send({ id, error: { message: error.message, code: error.code } })
  }
})
process.send({ id: 0 })
