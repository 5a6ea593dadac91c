import { getRequestListener } from '@hono/node-server'
import * as adapter from '@togglery/adapter-hono'
import { Hono } from 'hono'
import { getCookie, setCookie } from 'hono/cookie'
import { CookieStore, sessionMiddleware } from 'hono-sessions'
import { sessionOf } from '../../../packages/adapter-hono/src/session.ts'
import { listen } from './listen.ts'

const view = (c) => ({
  request: c,
  toggles: c.var.toggles,
  locals: c.var,
  req: c.env.incoming,
  res: {
    setHeader: (name, value) => c.header(name, value),
    appendHeader: (name, value) => c.header(name, value, { append: true }),
    removeHeader: (name) => c.header(name, undefined),
  },
  body: c.get('body'),
  session: sessionOf(c),
})

function assemble(parts) {
  const app = new Hono()
  for (const part of parts) {
    if (part.addTo) part.addTo(app)
    else app.use(part)
  }
  return app
}

const parser = (read) => () => async (c, next) => {
  if (c.req.method === 'POST') c.set('body', await read(c.req))
  await next()
}

const plainSession = () => async (c, next) => {
  const before = getCookie(c, 'session') ?? '{}'
  c.set('session', JSON.parse(before))
  await next()
  const after = JSON.stringify(c.get('session'))
  if (after !== before) setCookie(c, 'session', after)
}

export const onHono = (name) => ({
  name,
  ...adapter,
  standard: true,
  // The other frameworks of this process keep Node's own Request and Response.
  serve: (...parts) => listen(getRequestListener(assemble(parts).fetch, { overrideGlobalObjects: false })),
  step: (act) => async (c, next) => {
    await act(view(c))
    await next()
  },
  callbackStep: (start) => (c, next) => new Promise((resolve) => start(view(c), () => resolve(next()))),
  handler: (answer) => async (c) => {
    const body = await answer(view(c))
    return typeof body === 'string' ? c.text(body) : c.json(body)
  },
  under: (path, ...parts) => ({ addTo: (app) => app.route(path, assemble(parts)) }),
  adminAt: (path, admin) => ({ addTo: (app) => app.use(`${path}/*`, adapter.mountAdmin(admin)) }),
  catching: (inner, answer) => ({
    addTo: (app) =>
      app.use(inner).onError((error, c) => {
        const body = answer(error.cause ?? error)
        return typeof body === 'string' ? c.text(body, 418) : c.json(body, 418)
      }),
  }),
  logIn: ({ request }, user) => request.set('user', user),
  userOf: (c) => c.get('user'),
  json: parser((req) => req.json()),
  multipart: parser((req) => req.parseBody()),
  sessions: {
    plain: plainSession,
    'hono-sessions': () => sessionMiddleware({ store: new CookieStore(), encryptionKey: 'test'.repeat(8) }),
  },
})
