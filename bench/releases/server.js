// An Express application, as the manual sets it up, whose feature answers 500.
import { once } from 'node:events'
import { toggleMiddleware } from '@togglery/adapter-express'
import { createToggleApi } from '@togglery/core'
import express from 'express'
import { serve } from '../harness.js'
import { STORES } from '../stores/stores.js'

const [kind, name] = process.argv.slice(2)
const logger = { warn() {}, error: console.error }
const toggles = createToggleApi({ repository: STORES[kind](name).repository, failFast: true, logger })
await toggles.ready()
const server = express()
  .use(toggleMiddleware(toggles, { context: (req) => ({ user_id: req.query.user }) }))
  .get('/:name', (req, res) => res.sendStatus(req.toggles.isActive(req.params.name) ? 500 : 200))
  .listen(0, '127.0.0.1')
await once(server, 'listening')

serve({
  port: () => server.address().port,
  isActive: (feature, user_id) => toggles.isActive(feature, { user_id }),
})
