import { createRequire } from 'node:module'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Redis } from 'ioredis'
import type { Knex } from 'knex'
import { codeOf, CommandError } from '../command-error.js'
import type { StoreUrl } from './store-url.js'

const CONNECT_MS = 5000
const SILENT = { warn() {}, error() {}, deprecate() {}, debug() {} }

const ownRequire = createRequire(import.meta.url)

/** From the user's project first: the command may be installed elsewhere, as under npx. */
function requireDriver<T>(name: string, folder: string): T {
  for (const require of [createRequire(join(folder, 'package.json')), ownRequire]) {
    let path: string
    try {
      path = require.resolve(name)
    } catch (error) {
      if (codeOf(error) === 'MODULE_NOT_FOUND') continue
      throw error
    }
    return require(path) as T
  }
  throw new CommandError(`This store needs the package ${name}. Run "npm install ${name}".`)
}

/** Whether the driver of an SQL server can be had. */
export function hasDriver(kind: 'postgres' | 'mysql', folder: string): boolean {
  try {
    return requireDriver(kind === 'postgres' ? 'pg' : 'mysql2', folder) !== undefined
  } catch {
    return false
  }
}

/** knex looks for a driver only beside itself, so its client is handed the one that we have found. */
function clientWith(dialect: string, driver: unknown): typeof Knex.Client {
  const Client = ownRequire(`knex/lib/dialects/${dialect}/index.js`) as new () => object
  return class extends Client {
    _driver() {
      return driver
    }
  } as unknown as typeof Knex.Client
}

/** With `untouched`, an SQLite file is opened so that not even its journal mode changes. */
export async function openKnex(
  { kind, address }: StoreUrl,
  folder: string,
  untouched = false,
): Promise<Knex> {
  if (kind === 'sqlite') {
    const { libsqlClient } = await import('@togglery/store-knex/libsql')
    const file = resolve(folder, address)
    return libsqlClient(untouched ? `${pathToFileURL(file).href}?mode=ro` : file, { log: SILENT })
  }
  const driver =
    kind === 'postgres'
      ? {
          client: clientWith('postgres', requireDriver('pg', folder)),
          connection: { connectionString: address, connectionTimeoutMillis: CONNECT_MS },
        }
      : {
          client: clientWith('mysql2', requireDriver('mysql2', folder)),
          connection: { uri: address, connectTimeout: CONNECT_MS },
        }
  const { default: createKnex } = await import('knex')
  return createKnex({ ...driver, pool: { min: 0, max: 4 }, log: SILENT })
}

export function openRedis({ address }: StoreUrl, folder: string): Redis {
  const Client = requireDriver<typeof Redis>('ioredis', folder)
  // The store reports a failure with the command that met it.
  return new Client(address, { lazyConnect: true, connectTimeout: CONNECT_MS }).on('error', () => {})
}
