import { bodyParser } from '@koa/bodyparser'
import koaMulter from '@koa/multer'
import * as koaAdapter from '@togglery/adapter-koa'
import koaMount from 'koa-mount'
import koaSession from 'koa-session'
import { listen } from './listen.ts'

export function onKoa(name, Koa) {
  const view = (ctx) => {
    const { toggles, state, req, res, request, session } = ctx
    return { request: ctx, toggles, locals: state, req, res, body: request.body, session }
  }
  const session = (options) => {
    const attach = (app) => koaSession(options(), app)
    return () => Object.assign(attach, { needsApp: true })
  }
  const store = () => {
    const sessions = new Map()
    return {
      get: async (key) => JSON.parse(sessions.get(key) ?? 'null'),
      set: async (key, value) => void sessions.set(key, JSON.stringify(value)),
      destroy: async (key) => void sessions.delete(key),
    }
  }
  return {
    name,
    ...koaAdapter,
    serve(...middleware) {
      const app = Object.assign(new Koa({ keys: ['test'] }), { silent: true })
      for (const each of middleware) app.use(each.needsApp ? each(app) : each)
      return listen(app.callback())
    },
    step: (act) => async (ctx, next) => {
      await act(view(ctx))
      await next()
    },
    callbackStep: (start) => (ctx, next) => new Promise((resolve) => start(view(ctx), () => resolve(next()))),
    handler: (answer) => async (ctx) => {
      ctx.status = 200
      const body = await answer(view(ctx))
      if (ctx.headerSent) ctx.respond = false
      else ctx.body = body
    },
    under: (path, ...middleware) =>
      koaMount(
        path,
        middleware.reduce((app, each) => app.use(each), new Koa()),
      ),
    adminAt: (path, admin) => koaAdapter.mountAdmin(admin, path),
    catching: (inner, answer) => async (ctx, next) => {
      try {
        await inner(ctx, next)
      } catch (error) {
        Object.assign(ctx, { status: 418, body: answer(error) })
      }
    },
    logIn: ({ locals }, user) => void (locals.user = user),
    userOf: (ctx) => ctx.state.user,
    json: () => bodyParser(),
    multipart: () => koaMulter().any(),
    sessions: { cookie: session(() => ({})), external: session(() => ({ store: store() })) },
  }
}
