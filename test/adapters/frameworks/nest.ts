// NestJS is installed in test/stacks alone, from where its modules are handed in.
import expressSession from 'express-session'
import multer from 'multer'
import { onTestFinished } from 'vitest'
import { PLUGINS } from './fastify.ts'
import { clientOf } from './listen.ts'

const view = (request, response) => ({
  request,
  toggles: request.toggles,
  locals: response.locals,
  req: request.raw ?? request,
  res: response.raw ?? response,
  body: request.body,
  session: request.session,
})

/** A step that comes before the module's is the platform's middleware, and a later one is a guard. */
export function onNest(name, { common, core, adapter, Platform }) {
  const { All, Controller, Module, Req, Res, UseGuards } = common
  const isFastify = Platform.name === 'FastifyAdapter'

  const asGuard = (step) => ({
    canActivate: (context) =>
      new Promise((resolve, reject) => {
        const http = context.switchToHttp()
        step(http.getRequest(), http.getResponse(), (error) => (error ? reject(error) : resolve(true)))
      }),
  })

  function answering(answer) {
    class Answering {
      async serve(request, response) {
        const seen = view(request, response)
        const body = await answer(seen)
        if (!seen.res.headersSent) await response.send(body)
        else response.hijack?.()
      }
    }
    const { prototype } = Answering
    All(['', isFastify ? '*' : '*path'])(
      prototype,
      'serve',
      Object.getOwnPropertyDescriptor(prototype, 'serve'),
    )
    Req()(prototype, 'serve', 0)
    Res()(prototype, 'serve', 1)
    return Answering
  }

  function addController(plan, Base, path, decorators) {
    class Routed extends Base {}
    for (const decorate of [Controller(path), ...decorators]) decorate(Routed)
    plan.controllers.push(Routed)
  }

  function collect(plan, parts, path, decorators) {
    for (const part of parts.flat()) {
      if (part.module) plan.imports.push(part.module)
      else if (part.parts) collect(plan, part.parts, part.path, [...decorators])
      else if (part.controller) addController(plan, part.controller, path, decorators)
      else if (part.decorator) decorators.push(part.decorator)
      else if (part.setUp) plan.setUps.push(part.setUp)
      else if (plan.imports.length > 0) decorators.push(UseGuards(asGuard(part)))
      else if (isFastify)
        plan.setUps.push((app) => app.getHttpAdapter().getInstance().addHook('onRequest', part))
      else plan.setUps.push((app) => app.use(part))
    }
    if (plan.controllers.length === 0)
      addController(
        plan,
        answering(() => 'no handler'),
        path,
        decorators,
      )
  }

  const plugin = (add) => ({ setUp: (app) => add(app.getHttpAdapter().getInstance()) })

  return {
    name,
    ...adapter,
    awaitsSteps: true,
    awaitsLogin: true,
    oneArgument: true,
    oneScope: true,
    setUp: 'ToggleModule.forRoot()',
    async serve(...parts) {
      const plan = { imports: [], controllers: [], setUps: [] }
      collect(plan, parts, '', [])
      class AppModule {}
      Module({ imports: plan.imports, controllers: plan.controllers })(AppModule)
      const platform = isFastify ? new Platform({ forceCloseConnections: true }) : new Platform()
      const options = { logger: false, abortOnError: false, forceCloseConnections: true }
      const app = await core.NestFactory.create(AppModule, platform, options)
      onTestFinished(() => app.close())
      if (isFastify) PLUGINS.unparsed(platform.getInstance())
      for (const setUp of plan.setUps) setUp(app)
      await app.listen({ port: 0, host: '127.0.0.1', backlog: 2048 })
      return clientOf(app.getHttpServer())
    },
    toggleMiddleware: (toggles, options) => ({
      module: adapter.ToggleModule.forRoot({ toggles, ...options }),
    }),
    requireToggle: (...args) => ({ decorator: adapter.RequireToggle(...args) }),
    togglesEndpoint: () => ({ controller: adapter.TogglesEndpointController }),
    step: (act) => (request, response, next) =>
      void Promise.resolve(act(view(request, response))).then(() => next(), next),
    callbackStep: (start) => (request, response, next) => void start(view(request, response), () => next()),
    handler: (answer) => ({ controller: answering(answer) }),
    under: (path, ...parts) => ({ path, parts }),
    adminAt(path, admin) {
      class Admin extends adapter.AdminController {
        constructor() {
          super(admin)
        }
      }
      return { path, parts: [{ controller: Admin }] }
    },
    catching(inner, answer) {
      const filter = {
        catch: (error, host) =>
          host
            .switchToHttp()
            .getResponse()
            .status(418)
            .send(answer(error.cause ?? error)),
      }
      return [{ setUp: (app) => app.useGlobalFilters(filter) }, inner]
    },
    logIn: ({ request }, user) => void (request.user = user),
    userOf: (request) => request.user,
    // As the manual says.
    raiseBodyLimit: [
      {
        setUp: (app) =>
          isFastify
            ? app.useBodyParser('application/json', { bodyLimit: 2 ** 21 })
            : app.useBodyParser('json', { limit: '2mb' }),
      },
    ],
    // Nest parses JSON by itself.
    json: () => [],
    multipart: () => (isFastify ? plugin(PLUGINS.multipart) : multer().any()),
    sessions: {
      memory: () =>
        isFastify
          ? plugin(PLUGINS.session)
          : expressSession({ secret: 'test', resave: false, saveUninitialized: false }),
    },
  }
}
