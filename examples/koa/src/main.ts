import type { AddressInfo } from 'node:net'
import { Router } from '@koa/router'
import { requireToggle, toggleMiddleware, togglesEndpoint } from '@togglery/adapter-koa'
import { createToggleApi } from '@togglery/core'
import { featureToggle } from '@togglery/core/node'
import Koa from 'koa'

const toggles = createToggleApi({
  toggles: { shout: process.env.FEATURE_SHOUT },
  providers: [{ driver: 'querystring' }, { driver: 'repository' }, { driver: 'local' }],
})
await toggles.ready()
await toggles.features.enable('reports', { user_roles: ['staff'] })

// Far from any ctx, the ambient helper still answers for the current request.
const greeting = () => (featureToggle('shout') ? 'HELLO!' : 'Hello.')

const router = new Router()
router.get('/', (ctx) => {
  ctx.body = { greeting: greeting(), reports: ctx.toggles.explain('reports').reason }
})
router.get('/reports', requireToggle('reports', true, 403), (ctx) => {
  ctx.body = { report: 'All is well.' }
})
router.get('/toggles.json', togglesEndpoint())

const app = new Koa()
// A real app takes the role from its login, never from the URL.
app.use(toggleMiddleware(toggles, { context: (ctx) => ({ role: ctx.query.role }), expose: ['shout'] }))
app.use(router.routes())

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1', () => {
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  console.log(`Try these:
  ${url}/
  ${url}/?feature=shout
  ${url}/reports
  ${url}/reports?role=staff
  ${url}/toggles.json?feature=shout`)
})
