import { once } from 'node:events'
import { createToggles } from '../checks/contenders.js'
import { NAMES, ROLES, USERS } from '../checks/workload.js'
import { serve } from '../harness.js'

const [framework, mode] = process.argv.slice(2)
const [A, B, C, D, E] = NAMES

// Every mode holds the same heap, and gives the same answers.
const toggles = await createToggles(() => 'onOff')
await toggles.features.enable(B, { user_roles: ROLES, custom: { plan: 'pro' } })
await toggles.features.enable(C, { rollout: 25 })

let requests = 0
const nextUser = () => USERS[requests++ % USERS.length]
const contextOf = ({ id, role, plan }) => ({ user_id: id, role, plan })
const ambient = mode === 'ambient'
const five = (scope) => [
  scope.isActive(A),
  scope.isActive(B),
  scope.isActive(C),
  scope.isActive(D),
  scope.isActive(E),
]
// Copies: if arrays made by `five` lived on, V8 would make all its later ones in the old generation.
const known = USERS.map((user) => Array.from(five(toggles.scope({ context: contextOf(user) }))))
const answers = mode === 'bare' ? () => known[(requests - 1) % USERS.length] : five

const APPS = {
  async Express() {
    const app = (await import('express')).default()
    const { toggleMiddleware } = await import('@togglery/adapter-express')
    app.use((req, _res, next) => {
      req.user = nextUser()
      next()
    })
    if (mode !== 'bare')
      app.use(toggleMiddleware(toggles, { ambient, context: (req) => contextOf(req.user) }))
    return app.get('/', (req, res) => res.json({ answers: answers(req.toggles) }))
  },

  async Koa() {
    const app = new (await import('koa')).default()
    const { toggleMiddleware } = await import('@togglery/adapter-koa')
    app.use((ctx, next) => {
      ctx.state.user = nextUser()
      return next()
    })
    if (mode !== 'bare')
      app.use(toggleMiddleware(toggles, { ambient, context: (ctx) => contextOf(ctx.state.user) }))
    return app.use((ctx) => void (ctx.body = { answers: answers(ctx.toggles) }))
  },
}

const server = (await APPS[framework]()).listen(0, '127.0.0.1')
await once(server, 'listening')

serve({
  port: () => server.address().port,
  cpu() {
    const { user, system } = process.cpuUsage()
    return { microseconds: user + system, requests }
  },
})
