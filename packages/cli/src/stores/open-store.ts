import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import type { FeatureRepository } from '@togglery/core'
import { CommandError } from '../command-error.js'
import { openKnex, openRedis } from './clients.js'
import type { StoreUrl } from './store-url.js'

export interface OpenStore {
  repository: FeatureRepository
  close(): unknown
}

/** Whether the URL names an SQLite file that holds nothing yet. */
export function isNewFile({ kind, address }: StoreUrl, folder: string): boolean {
  if (kind !== 'sqlite') return false
  const file = resolve(folder, address)
  const found = statSync(file, { throwIfNoEntry: false })
  if (found?.isDirectory()) throw new CommandError(`${file} is a folder, not an SQLite file.`)
  return !found?.size
}

/** Connects at the first use. */
export async function openStore(url: StoreUrl, folder: string, untouched = false): Promise<OpenStore> {
  if (url.kind === 'redis') {
    const client = openRedis(url, folder)
    const { RedisFeatureRepository } = await import('@togglery/store-redis')
    const repository = new RedisFeatureRepository(client, { key: url.key, prefix: url.prefix })
    return { repository, close: () => client.disconnect() }
  }
  const knex = await openKnex(url, folder, untouched)
  const { KnexFeatureRepository } = await import('@togglery/store-knex')
  const table = url.table ?? (process.env.TOGGLERY_TABLE || undefined)
  return { repository: new KnexFeatureRepository(knex, { table }), close: () => knex.destroy() }
}
