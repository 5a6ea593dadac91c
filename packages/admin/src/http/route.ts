import type { ToggleApi } from '@togglery/core'
import type { Access, Authorization } from '../access/authorize.js'
import type { Settings } from '../options.js'
import type { Audience } from '../streams/audience.js'
import type { JsonObject } from './body.js'

/** JSON Schema, as OpenAPI 3.1 has it. */
export type Schema = Record<string, unknown>

/** A query parameter. Its schema both checks it and documents it. */
export type Parameter = { description: string } & (
  | { type: 'integer'; minimum: number; maximum?: number; default?: number }
  | { type: 'string'; enum?: readonly string[] }
)

type ValueOf<P> = P extends { type: 'integer' }
  ? P extends { default: number }
    ? number
    : number | undefined
  : string | undefined

export type QueryOf<Parameters> = { [Name in keyof Parameters]: ValueOf<Parameters[Name]> }

/** One request that has been let in. */
export interface Call<Query = unknown> {
  toggles: ToggleApi
  settings: Settings
  request: Request
  user: Authorization
  /** The feature's name, on the routes that have one. */
  name: string
  params: Record<string, string>
  query: Query
  body: JsonObject
  /** The open event streams. */
  audiences: Record<'api' | 'ofrep', Audience>
  /** The admin's folder, relative to the address that was asked for: empty, unless its closing slash was left out. */
  folder: string
}

/** Routing, access, the checks of input and the OpenAPI document all come from these. */
export interface Route<Parameters = Record<string, Parameter>> {
  id: string
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE'
  path: string
  access: Access
  summary: string
  query?: Parameters
  /** The fields of the body. Others are refused. */
  body?: Record<string, Schema>
  required?: readonly string[]
  /** The answer to a success. Default: 200, in JSON. */
  gives: { status?: number; type?: string; schema?: Schema }
  handle(call: Call<QueryOf<Parameters>>): object | Promise<object>
}

/** Types the handler's query from the route's own parameters. */
export function route<const Parameters extends Record<string, Parameter>>(
  definition: Route<Parameters>,
): Route {
  return definition as unknown as Route
}
