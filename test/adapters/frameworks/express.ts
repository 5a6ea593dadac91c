import * as expressAdapter from '@togglery/adapter-express'
import expressSession from 'express-session'
import multer from 'multer'
import { listen } from './listen.ts'

export function onExpress(name, express) {
  const view = (req, res) => ({
    request: req,
    toggles: req.toggles,
    locals: res.locals,
    req,
    res,
    body: req.body,
    session: req.session,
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
    adminAt: (path, admin) => express.Router().use(path, expressAdapter.mountAdmin(admin)),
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
