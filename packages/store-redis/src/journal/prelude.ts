import { FORMAT, scriptsOver } from '../connection/script.js'
import { WHOLENESS } from './wholeness.js'

// Pages are cut from sorted sets and not with SCAN, whose cursor silently skips items after a failover.
const KEY_TYPES = {
  meta: 'hash',
  features: 'hash',
  names: 'zset',
  grants: 'zset',
  holders: 'hash',
  holderNames: 'hash',
  entries: 'hash',
  history: 'zset',
  changed: 'hash',
  pending: 'list',
  trash: 'list',
}

export const JOURNAL_KEYS = Object.keys(KEY_TYPES)

/**
 * What every journal script starts with. A large commit is made by renaming its list of chunks to `pending`.
 * While that list exists, each script applies one chunk and answers `busy` in place of doing its own work: so
 * no one reads half a commit, no script runs for long, and a commit whose writer died is finished by others.
 *
 * Grants hang on a holder number and not on the name, so a rename moves none of them. JSON stays opaque text.
 */
export const journalScript = scriptsOver(
  KEY_TYPES,
  String.raw`
local WRITES = 'HSET key f v,HDEL key f,HINCRBY key f 1,ZADD key 0 m,ZREM key m,ZLEXCOUNT key - +,' ..
  'ZREMRANGEBYLEX key - +,ZRANGEBYLEX key - +,LPOP key,RPUSH key v,RENAME key key,PERSIST key,EXPIRE key 1,UNLINK key,' ..
  'HEXISTS key f,HLEN key'

${WHOLENESS}
-- The range of the members that start with this text and a tab.
local function under(text) return '[' .. text .. '\t', '(' .. text .. '\n' end

local function dropGrants(name)
  local holder = redis.call('HGET', holders, name)
  if not holder then return end
  redis.call('HDEL', holders, name)
  redis.call('HDEL', holderNames, holder)
  if redis.call('ZLEXCOUNT', grants, under(holder)) > 20 then redis.call('RPUSH', trash, holder)
  else redis.call('ZREMRANGEBYLEX', grants, under(holder)) end
end

local verbs = {}

function verbs.save(name, _, json)
  redis.call('HSET', features, name, json)
  redis.call('ZADD', names, 0, name)
end

function verbs.remove(name)
  redis.call('HDEL', features, name)
  redis.call('ZREM', names, name)
  dropGrants(name)
end

function verbs.rename(name, from)
  local holder = redis.call('HGET', holders, from)
  redis.call('HDEL', holders, from)
  verbs.remove(from)
  dropGrants(name)
  if not holder then return end
  redis.call('HSET', holders, name, holder)
  redis.call('HSET', holderNames, holder, name)
end

function verbs.grant(name, revision, page)
  local holder = redis.call('HGET', holders, name)
  if not holder then
    holder = revision
    redis.call('HSET', holders, name, holder)
    redis.call('HSET', holderNames, holder, name)
  end
  local args, count = {}, 0
  for entity in string.gmatch(page, '[^\n]+') do
    args[count + 1], args[count + 2], count = '0', holder .. '\t' .. entity, count + 2
  end
  redis.call('ZADD', grants, unpack(args))
end

function verbs.revoke(name, _, page)
  local holder = redis.call('HGET', holders, name)
  if not holder then return end
  local args = {}
  for entity in string.gmatch(page, '[^\n]+') do args[#args + 1] = holder .. '\t' .. entity end
  redis.call('ZREM', grants, unpack(args))
end

function verbs.keep(field, nextField, page)
  redis.call('HSET', changed, field, page)
  -- A key from a later moment may have more pages under this revision, which readers would take for ours.
  if nextField ~= '' then redis.call('HDEL', changed, nextField) end
end

function verbs.log(member, revision, json)
  redis.call('HSET', entries, revision, json)
  redis.call('ZADD', history, 0, member)
end

function verbs.head(id, revision)
  redis.call('HSET', meta, 'revision', revision, 'id', id)
  -- An ACL may forbid the channel. Readers then poll.
  redis.pcall('PUBLISH', ARGV[1], revision)
end

local function apply(chunk)
  local at = 1
  local function field()
    local from = at
    at = string.find(chunk, '\0', from, true) + 1
    return string.sub(chunk, from, at - 2)
  end
  while at <= #chunk do verbs[field()](field(), field(), field()) end
  stampKeys()
end

local function markFormat() redis.call('HSET', meta, 'format', '${FORMAT}') end

local problem = wrongFormat(meta)
if problem then return problem end
local state = redis.call('HMGET', meta, 'revision', 'id', 'fence', 'sealed')
local revision, id, fence, sealed = state[1] or '0', state[2] or '', state[3] or '0', state[4]
local checked, damage = pcall(findDamage, revision, id, sealed)
if not checked or damage then return wrongTypes() or (checked and {'damaged', damage}) or error(damage, 0) end

if sealed then
  problem = cannotWrite(WRITES)
  if problem then return problem[1] == 'forbidden' and {'waiting', revision, id, fence} or problem end
  -- Popping first also lets the chunk through on a full server: Redis tests memory at a script's first write only.
  local chunk = redis.pcall('LPOP', pending)
  if type(chunk) == 'table' then
    return string.find(chunk.err, 'READONLY') and {'waiting', revision, id, fence} or chunk
  end
  if not chunk then return {'damaged', 'pending is missing'} end
  apply(chunk)
  if redis.call('EXISTS', pending) == 0 then redis.call('HDEL', meta, 'sealed') end
  return {'busy', revision, id, fence}
end

local function oldestRevision() return tonumber(revision) - redis.call('HLEN', entries) + 1 end
local function whole(number) return string.format('%.0f', number) end
`,
)
