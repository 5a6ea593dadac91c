import cookie from '@fastify/cookie'
import multipart from '@fastify/multipart'
import session from '@fastify/session'
import * as adapter from '@togglery/adapter-fastify'
import Fastify from 'fastify'
import { onTestFinished } from 'vitest'
import { clientOf } from './listen.ts'

const view = (request, reply) => ({
  request,
  toggles: request.toggles,
  locals: reply.locals,
  req: request.raw,
  res: reply.raw,
  body: request.body,
  session: request.session,
})

// A part adds itself to the app, or is a hook.
const part = (addTo) => ({ addTo })
const add = (app, each) => (each.addTo ? each.addTo(app) : app.addHook('onRequest', each))
const route = (handler) => part((app) => app.all('/', handler).all('/*', handler))

/** What a test adds to a Fastify instance, also one under NestJS. */
export const PLUGINS = {
  /** Leaves a body to the step that reads it by hand. */
  unparsed(app) {
    app.removeContentTypeParser('text/plain')
    app.addContentTypeParser('*', (_request, _payload, done) => done(null))
  },
  multipart: (app) => app.register(multipart, { attachFieldsToBody: true }),
  session: (app) =>
    app
      .register(cookie)
      .register(session, { secret: 'test'.repeat(8), cookie: { secure: false }, saveUninitialized: false }),
}

export const onFastify = (name) => ({
  name,
  ...adapter,
  oneArgument: true,
  setUp: 'togglePlugin',
  async serve(...parts) {
    const app = Fastify({ forceCloseConnections: true })
    onTestFinished(() => app.close())
    PLUGINS.unparsed(app)
    for (const each of parts) add(app, each)
    await app.listen({ port: 0, host: '127.0.0.1', backlog: 2048 })
    return clientOf(app.server)
  },
  toggleMiddleware: (toggles, options) =>
    part((app) => app.register(adapter.togglePlugin, { toggles, ...options })),
  togglesEndpoint: () => route(adapter.togglesEndpoint()),
  step: (act) => async (request, reply) => void (await act(view(request, reply))),
  callbackStep: (start) => (request, reply, done) => void start(view(request, reply), () => done()),
  handler: (answer) =>
    route(async (request, reply) => {
      const body = await answer(view(request, reply))
      return reply.raw.headersSent ? void reply.hijack() : body
    }),
  under: (prefix, ...parts) =>
    part((app) => app.register(async (inner) => parts.forEach((each) => add(inner, each)), { prefix })),
  adminAt: (prefix, admin) => part((app) => app.register(adapter.mountAdmin(admin), { prefix })),
  catching: (inner, answer) =>
    part((app) => {
      app.setErrorHandler((error, _request, reply) => reply.code(418).send(answer(error)))
      add(app, inner)
    }),
  logIn: ({ request }, user) => void (request.user = user),
  userOf: (request) => request.user,
  // Fastify parses JSON by itself.
  json: () => part(() => {}),
  multipart: () => part(PLUGINS.multipart),
  sessions: { memory: () => part(PLUGINS.session) },
})
