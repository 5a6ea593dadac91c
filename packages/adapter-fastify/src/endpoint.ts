import { liveReply } from '@togglery/core/adapter'
import type { FastifyReply, FastifyRequest } from 'fastify'

/**
 * Answers with the current user's active, exposed toggles, for `liveToggles` of `togglery/client`.
 *
 * @example app.get('/toggles.json', togglesEndpoint())
 */
export function togglesEndpoint(): (request: FastifyRequest, reply: FastifyReply) => Promise<unknown> {
  return async function liveToggles(request, reply) {
    const { status, headers, body } = await liveReply(request.toggles, request.headers['if-none-match'])
    return reply.code(status).headers(headers).send(body)
  }
}
