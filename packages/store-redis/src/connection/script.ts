import { StoreError } from '@togglery/core'
import { createHash } from 'node:crypto'
import type { Keyspace } from '../keyspace.js'
import { withoutKeyPrefix, type RedisClient } from './client.js'
import { Connection } from './connection.js'

/** The version of the key layout. A store of any other is refused. */
export const FORMAT = 1

export const sha1 = (text: string): string => createHash('sha1').update(text).digest('hex')

/** A Lua script that answers with a list: a status, then its values. */
export interface Script {
  lua: string
  sha: string
  /** Its first keys, by their names within the store. */
  keys: readonly string[]
}

// Redis does not undo a script that fails, so whatever could make one fail is tested before its first write.
const CHECKS = `
local function wrongType(key, wanted)
  local found = redis.call('TYPE', key).ok
  if found ~= 'none' and found ~= wanted then return {'foreign', key, found} end
end

local function wrongFormat(key)
  local format = redis.pcall('HGET', key, 'format')
  if type(format) == 'table' then return wrongType(key, 'hash') or format end
  if format and format ~= '${FORMAT}' then return {'format', format} end
  if not format and redis.call('EXISTS', key) == 1 then return {'foreign', key, 'hash'} end
end

local function cannotWrite(commands)
  for index, wanted in ipairs(TYPES) do
    local problem = wrongType(KEYS[index], wanted)
    if problem then return problem end
  end
  if not redis.acl_check_cmd then return end
  for command in string.gmatch(commands, '[^,]+') do
    local words = {}
    for word in string.gmatch(command, '%S+') do words[#words + 1] = word == 'key' and KEYS[1] or word end
    if not redis.acl_check_cmd(unpack(words)) then return {'forbidden', words[1]} end
  end
end
`

/** Makes scripts that know these keys as Lua variables, and start with `prelude`. */
export function scriptsOver(types: Record<string, string>, prelude: string): (body: string) => Script {
  const keys = Object.keys(types)
  const header = `local ${keys.join(', ')} = unpack(KEYS, 1, ${keys.length})
local TYPES = {'${Object.values(types).join("', '")}'}`
  return (body) => {
    const lua = [header, CHECKS, prelude, body].join('\n')
    return { lua, sha: sha1(lua), keys }
  }
}

export interface ScriptCall {
  args?: readonly (string | number)[]
  /** Further keys, after the script's own. */
  keys?: readonly string[]
  signal?: AbortSignal
}

/** Runs scripts on one store's keys. */
export class ScriptRunner {
  private readonly connection: Connection
  private readonly sender: RedisClient

  constructor(
    client: RedisClient,
    private readonly keyspace: Keyspace,
  ) {
    this.connection = new Connection(client)
    this.sender = keyspace.holdsKeyPrefix ? withoutKeyPrefix(client) : client
  }

  async run(
    script: Script,
    { args = [], keys = [], signal }: ScriptCall = {},
  ): Promise<[string, ...string[]]> {
    const named = [...script.keys, ...keys].map((name) => this.keyspace.key(name))
    const rest = [...named, ...args.map(String)]
    const reply = await this.connection.send(async () => {
      try {
        return await this.sender.evalsha(script.sha, named.length, ...rest)
      } catch (error) {
        // A first try that a reconnection hid may have run, so an abort here is no proof of anything.
        if (!(error instanceof Error && error.message.startsWith('NOSCRIPT')) || signal?.aborted) throw error
        return this.sender.eval(script.lua, named.length, ...rest)
      }
    }, signal)
    // Numbers arrive as numbers or as text, depending on the client's `stringNumbers`.
    const [status = '', ...values] = (reply as unknown[]).map(String)
    const refusal = this.refusal(status, values)
    if (refusal) throw refusal
    return [status, ...values]
  }

  private refusal(status: string, [detail, type]: string[]): StoreError | undefined {
    const store = `The Redis store ${this.keyspace.root}`
    switch (status) {
      case 'format':
        return new StoreError(
          'STORE_FORMAT',
          `${store} has format ${detail}, and this version of Togglery knows format ${FORMAT}. Upgrade @togglery/store-redis.`,
        )
      case 'foreign':
        return new StoreError(
          'STORE_FOREIGN',
          `The Redis key ${detail} holds a ${type} that Togglery did not write. Choose another "key" or "prefix".`,
        )
      case 'forbidden':
        return new StoreError(
          'STORE_READ_ONLY',
          `${store} cannot be written: the ACL of this Redis user must allow ${detail}.`,
        )
      case 'damaged':
        return new StoreError(
          'STORE_LOST',
          `${store} has lost some of its keys, by eviction or by hand. Restore a backup; or delete the other keys ` +
            'too, and make a write from a process that is still running, which stores all that it remembers.',
        )
      default:
        return undefined
    }
  }
}
