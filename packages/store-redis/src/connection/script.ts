import { StoreError } from '@togglery/core'
import { createHash } from 'node:crypto'
import type { Keyspace } from '../keyspace.js'
import type { Connection, SendOptions } from './connection.js'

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

// Redis does not say which command of a script the ACL refused. Any other failure is made again, to be raised as it is.
const NAMING_RIGHTS = `
local server = redis
local redis = {pcall = server.pcall, acl_check_cmd = server.acl_check_cmd}
function redis.call(command, ...)
  local reply = server.pcall(command, ...)
  if type(reply) ~= 'table' or not reply.err then return reply end
  for _, words in ipairs({'NOPERM', 'ACL failure', 'user executing the script'}) do
    if string.find(reply.err, words, 1, true) then error('The ACL of this Redis user must allow ' .. command .. '.', 0) end
  end
  return server.call(command, ...)
end
`

// Redis does not undo a script that fails, so whatever could make one fail is tested before its first write.
const CHECKS = `
local function wrongType(key, wanted)
  local found = redis.call('TYPE', key).ok
  if found ~= 'none' and found ~= wanted then return {'foreign', key, found} end
end

local function wrongFormat(key)
  local format = redis.pcall('HGET', key, 'format')
  if type(format) == 'table' then return wrongType(key, 'hash') or redis.call('HGET', key, 'format') end
  if format and format ~= '${FORMAT}' then return {'format', format} end
  if not format and redis.call('EXISTS', key) == 1 then return {'foreign', key, 'hash'} end
end

local function wrongTypes()
  for index, wanted in ipairs(TYPES) do
    local problem = wrongType(KEYS[index], wanted)
    if problem then return problem end
  end
end

local function cannotWrite(commands)
  local problem = wrongTypes()
  if problem or not redis.acl_check_cmd then return problem end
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
    const lua = [header, NAMING_RIGHTS, CHECKS, prelude, body].join('\n')
    return { lua, sha: sha1(lua), keys }
  }
}

export interface ScriptCall extends SendOptions {
  args?: readonly (string | number)[]
  /** Further keys, after the script's own. */
  keys?: readonly string[]
}

/** Runs scripts on one store's keys. */
export class ScriptRunner {
  constructor(
    private readonly connection: Connection,
    private readonly keyspace: Keyspace,
  ) {}

  run(script: Script, { args = [], keys = [], ...options }: ScriptCall = {}): Promise<[string, ...string[]]> {
    const named = [...script.keys, ...keys].map((name) => this.keyspace.key(name))
    const rest = [...named, ...args.map(String)]
    return this.connection.send(async (redis) => {
      const reply = await redis.evalsha(script.sha, named.length, ...rest).catch((error: Error) => {
        if (!error.message.startsWith('NOSCRIPT') || options.commit?.aborted) throw error
        return redis.eval(script.lua, named.length, ...rest)
      })
      // Numbers arrive as numbers or as text, depending on the client's `stringNumbers`.
      const [status = '', ...values] = (reply as unknown[]).map(String)
      const refusal = this.refusal(status, values)
      if (refusal) throw refusal
      return [status, ...values]
    }, options)
  }

  private refusal(status: string, [detail, type]: string[]): StoreError | undefined {
    const store = `The Redis store ${this.keyspace.root}`
    switch (status) {
      case 'format':
        return new StoreError(
          'STORE_FORMAT',
          `${store} has format ${detail}, and this version of Togglery knows format ${FORMAT}. Upgrade @togglery/store-redis (or togglery).`,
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
          `${store} is not whole (${detail}): keys were evicted or deleted, or a backup is only partly restored. ` +
            'Restore all the keys of a backup; or delete the other keys too, and restore the state from a running process.',
        )
      default:
        return undefined
    }
  }
}
