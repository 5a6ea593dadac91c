import { All, Get, Req, Res } from '@nestjs/common'
import { liveReply, mountPath } from '@togglery/core/adapter'
import { callFetch, type FetchHandler } from '@togglery/core/adapter/node'
import { scopeOf } from './injection.js'
import { rawRequest, routePattern, send, type PlatformRequest, type PlatformResponse } from './platform.js'

/** What `@Get() serve(@Req() request, @Res() response)` does, without the compiler's decorators. */
function route(prototype: object, method: MethodDecorator): void {
  method(prototype, 'serve', Object.getOwnPropertyDescriptor(prototype, 'serve') as PropertyDescriptor)
  Req()(prototype, 'serve', 0)
  Res()(prototype, 'serve', 1)
}

/**
 * Answers with the current user's active, exposed toggles, for `liveToggles` of `togglery/client`. A controller of
 * yours extends it, and gives it a path and guards.
 *
 * @example
 * \@Controller('toggles.json')
 * export class LiveTogglesController extends TogglesEndpointController {}
 */
export abstract class TogglesEndpointController {
  /** @internal */
  async serve(request: PlatformRequest, response: PlatformResponse): Promise<void> {
    const scope = scopeOf(request, 'TogglesEndpointController')
    const { body, ...init } = await liveReply(scope, request.headers['if-none-match'])
    await send(new Response(body, init), response)
  }
}

/**
 * Serves the dashboard, the JSON API and OFREP. A controller of yours extends it, and gives it a path and guards.
 * `authorize` gets the request, as the guards have left it, as its second argument.
 *
 * @example
 * \@Controller('admin/toggles')
 * export class TogglesAdminController extends AdminController {
 *   constructor(\@InjectToggles() toggles: ToggleApi) {
 *     super(createAdmin(toggles, { authorize }))
 *   }
 * }
 */
export abstract class AdminController {
  readonly #admin: FetchHandler & { close?(): void }

  constructor(admin: FetchHandler & { close?(): void }) {
    this.#admin = admin
  }

  /** @internal */
  async serve(request: PlatformRequest, response: PlatformResponse): Promise<void> {
    const { originalUrl: url, body } = request
    const prefix = mountPath(routePattern(request), url)
    const routed = { originalUrl: url, url, prefix, body, frameworkRequest: request }
    const answer = await callFetch(this.#admin, rawRequest(request), routed)
    await send(answer ?? new Response(null, { status: 404 }), response)
  }

  /** Ends the event streams, which would hold up the server's close. */
  beforeApplicationShutdown(): void {
    this.#admin.close?.()
  }
}

/** Each platform spells the wildcard in its own way. Express takes Fastify's too, but with a warning. */
export function routeAdmin(wildcard: string): void {
  route(AdminController.prototype, All(['', wildcard]))
}

route(TogglesEndpointController.prototype, Get())
routeAdmin('*')
