import { once } from 'node:events'
import { createServer } from 'node:http'
import { bodyParser } from '@koa/bodyparser'
import koaMulter from '@koa/multer'
import * as expressAdapter from '@togglery/adapter-express'
import * as koaAdapter from '@togglery/adapter-koa'
import express5 from 'express'
import expressSession from 'express-session'
import express4 from 'express4'
import Koa3 from 'koa'
import koaMount from 'koa-mount'
import koaSession from 'koa-session'
import Koa2 from 'koa2'
import multer from 'multer'
import { onTestFinished } from 'vitest'

/** Serves on loopback until the test ends. */
export async function listen(listener) {
  const server = createServer(listener).listen({ port: 0, host: '127.0.0.1', backlog: 2048 })
  await once(server, 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  const url = `http://127.0.0.1:${server.address().port}`
  const get = (path = '/', headers = {}) => fetch(url + path, { headers, redirect: 'manual' })
  return { url, get, json: async (path?, headers?) => (await get(path, headers)).json() }
}

/** A browser's cookies, for one app. */
export function visitor(app) {
  const jar = new Map()
  return async (path) => {
    const response = await app.get(path, { cookie: [...jar.values()].join('; ') })
    for (const [pair] of response.headers.getSetCookie().map((cookie) => cookie.split(';'))) {
      jar.set(pair.split('=')[0], pair)
    }
    return response
  }
}

// Each framework is described by the same few words. A step or handler gets
// { request, toggles, locals, req, res, body }, where `request` is Express's req or Koa's ctx.

function onExpress(name, express) {
  const view = (req, res) => ({
    request: req,
    toggles: req.toggles,
    locals: res.locals,
    req,
    res,
    body: req.body,
  })
  return {
    name,
    ...expressAdapter,
    serve(...middleware) {
      const app = express().set('env', 'test')
      for (const each of middleware) app.use(each)
      return listen(app)
    },
    step: (act) => async (req, res, next) => Promise.resolve(act(view(req, res))).then(() => next(), next),
    /** Goes on in whatever async context `start` calls back in. */
    callbackStep: (start) => (req, res, next) => start(view(req, res), () => next()),
    handler: (answer) => async (req, res, next) => {
      try {
        const body = await answer(view(req, res))
        if (!res.headersSent) res.send(body)
      } catch (error) {
        next(error)
      }
    },
    under: (path, ...middleware) => express.Router().use(path, ...middleware),
    catching: (inner, answer) => [inner, (error, _req, res, _next) => res.status(418).send(answer(error))],
    logIn: ({ request }, user) => void (request.user = user),
    userOf: (req) => req.user,
    json: () => express.json(),
    multipart: () => multer().any(),
    sessions: {
      memory: () => expressSession({ secret: 'test', resave: false, saveUninitialized: false }),
    },
  }
}

function onKoa(name, Koa) {
  const view = (ctx) => {
    const { toggles, state, req, res, request } = ctx
    return { request: ctx, toggles, locals: state, req, res, body: request.body }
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

export const FRAMEWORKS = [
  onExpress('Express 4', express4),
  onExpress('Express 5', express5),
  onKoa('Koa 2', Koa2),
  onKoa('Koa 3', Koa3),
]

/** The context of a request whose `x-user` header names its user. */
export const byHeader = (request) => ({ user_id: request.headers['x-user'] })

export const asUser = (id) => ({ 'x-user': String(id) })
