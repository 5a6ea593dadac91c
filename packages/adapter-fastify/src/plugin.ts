import { ConfigurationError, type ToggleApi, type ToggleScope } from '@togglery/core'
import { RequestScopes, type MiddlewareOptions } from '@togglery/core/adapter'
import { enterRequest } from '@togglery/core/adapter/node'
import type { FastifyInstance, FastifyPluginAsync, FastifyRequest } from 'fastify'

declare module 'fastify' {
  interface FastifyRequest {
    /** This request's toggles, from `togglePlugin`. */
    toggles: ToggleScope
  }
}

/** The options of {@link togglePlugin}. */
export interface TogglePluginOptions extends MiddlewareOptions<FastifyRequest> {
  toggles: ToggleApi
  /** The hook in which the scope opens. Default: `onRequest`. An `async` context needs one that follows the login. */
  hook?: 'onRequest' | 'preValidation' | 'preHandler'
}

const HOOKS = ['onRequest', 'preValidation', 'preHandler']

const userOf = (request: FastifyRequest) => (request as { user?: unknown }).user

async function togglery(app: FastifyInstance, given: TogglePluginOptions): Promise<void> {
  const { toggles, hook = 'onRequest', ...options } = given
  const scopes = new RequestScopes(toggles, options, userOf, { name: 'togglePlugin' })
  if (!HOOKS.includes(hook)) {
    const problem = `The option "hook" of togglePlugin must be one of ${HOOKS.join(', ')}.`
    throw new ConfigurationError('INVALID_CONFIGURATION', problem)
  }
  if (!app.hasRequestDecorator('toggles')) app.decorateRequest('toggles')
  // Otherwise a later @fastify/view would add a hook that empties them.
  if (!app.hasReplyDecorator('locals')) app.decorateReply('locals', null)
  app.addHook(hook as 'onRequest', (request, reply, done) => {
    // Where @fastify/view looks for a template's data.
    const locals = ((reply as { locals?: object }).locals ??= {})
    enterRequest(scopes, scopes.open(request, request.originalUrl, reply.raw), request.raw, locals, done)
  })
}

/**
 * Gives each request its scope as `request.toggles`, its view helpers in `reply.locals`, and the ambient helpers.
 *
 * @example app.register(togglePlugin, { toggles, context: (request) => ({ user_id: request.user?.id }) })
 */
export const togglePlugin: FastifyPluginAsync<TogglePluginOptions> = Object.assign(togglery, {
  // The hook is for the routes beside the plugin, not for those inside it.
  [Symbol.for('skip-override')]: true,
  [Symbol.for('plugin-meta')]: { name: 'togglery', fastify: '5.x' },
})
