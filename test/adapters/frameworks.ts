// Each framework is described by the same few words. A step or handler gets
// { request, toggles, locals, req, res, body, session }, where `request` is the framework's own, such as Koa's ctx.
// test/stacks runs these tests again, with its frameworks in place of the installed ones.
export { FRAMEWORKS } from './frameworks/installed.ts'
export { listen } from './frameworks/listen.ts'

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

export const headerOf = (request, name) =>
  request.headers ? request.headers[name] : request.req.header(name)

/** The context of a request whose `x-user` header names its user. */
export const byHeader = (request) => ({ user_id: headerOf(request, 'x-user') })

export const asUser = (id) => ({ 'x-user': String(id) })
