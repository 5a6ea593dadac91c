import type { Route } from '../http/route.js'
import { ref, SCHEMAS } from './schemas.js'

const NAME_IN_QUERY = {
  name: 'name',
  in: 'query',
  description: 'With `-` in the path: a name that a path cannot carry safely, such as `..` or `a/b`.',
  schema: { type: 'string' },
}

const IF_MATCH = {
  name: 'If-Match',
  in: 'header',
  description: "The feature's ETag. If the feature has changed since, the answer is 412.",
  schema: { type: 'string' },
}

function parametersOf({ path, query = {}, access }: Route): object[] {
  const inPath = Array.from(path.matchAll(/\{(\w+)\}/g), ([, name]) => name)
  return [
    ...inPath.map((name) => ({ name, in: 'path', required: true, schema: { type: 'string' } })),
    ...(inPath.includes('name') ? [NAME_IN_QUERY] : []),
    ...Object.entries(query).map(([name, { description, ...schema }]) => ({
      name,
      in: 'query',
      description,
      schema,
    })),
    ...(access === 'write' && inPath.length > 0 ? [IF_MATCH] : []),
  ]
}

function operationOf(route: Route): object {
  const { status = 200, type = 'application/json', schema = { type: 'string' } } = route.gives
  const isOfrep = route.access === 'evaluate'
  const properties = isOfrep && route.method === 'POST' ? { context: ref('Context') } : route.body
  const body = { type: 'object', properties, required: route.required, additionalProperties: isOfrep }
  const failure = isOfrep
    ? { 'application/json': { schema: ref('OfrepFailure') } }
    : { 'application/problem+json': { schema: ref('Problem') } }
  return {
    operationId: route.id,
    summary: route.summary,
    description: `Needs \`${route.access}\` access.`,
    parameters: parametersOf(route),
    requestBody: properties && {
      required: Boolean(route.required),
      content: { 'application/json': { schema: body } },
    },
    responses: {
      [status]: { description: 'Done.', content: status === 204 ? undefined : { [type]: { schema } } },
      default: { description: 'Refused, or failed.', content: failure },
    },
  }
}

export function openApiDocument(routes: readonly Route[]): object {
  const paths: Record<string, Record<string, object>> = {}
  for (const route of routes) (paths[route.path] ??= {})[route.method.toLowerCase()] = operationOf(route)
  return {
    openapi: '3.1.0',
    info: { title: 'Togglery', version: '1' },
    // Relative to this document, so that it holds under any prefix and behind a proxy.
    servers: [{ url: '..' }],
    security: [{ bearer: [] }],
    paths,
    components: { schemas: SCHEMAS, securitySchemes: { bearer: { type: 'http', scheme: 'bearer' } } },
  }
}
