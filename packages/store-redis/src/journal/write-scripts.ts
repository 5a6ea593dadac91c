import { journalScript } from './prelude.js'
import { LONGEST_TURN_MS } from './turns.js'

const STAGE_SECONDS = 600

// ARGV: the channel; the base's revision, id and fence; a chunk; how many chunks were staged before it;
// the writer, the turn that it wants, and 1 for a kill. Without the rights for turns, a commit does without them.
const COMMIT_START = `
local turn, stage, chunk, staged = KEYS[#KEYS - 1], KEYS[#KEYS], ARGV[5], tonumber(ARGV[6])
problem = cannotWrite(WRITES)
if problem then return problem end
-- A turn that a restore has left without an expiry is no one's.
local turnLeft = tonumber(redis.pcall('PTTL', turn)) or 0
local turnOf = turnLeft > 0 and turnLeft <= ${LONGEST_TURN_MS} and redis.pcall('GET', turn)
local mustWait = type(turnOf) == 'string' and turnOf ~= ARGV[7] and ARGV[9] ~= '1'
if revision ~= ARGV[2] or id ~= ARGV[3] or (chunk ~= '' and fence ~= ARGV[4]) then
  if staged > 0 then redis.call('UNLINK', stage) end
  if ARGV[8] ~= '0' and not mustWait then redis.pcall('SET', turn, ARGV[7], 'PX', ARGV[8]) end
  return {'conflict'}
end
if mustWait then return {'turn'} end
local length = redis.call('LLEN', stage)
if length < staged then return {'expired'} end
`

/** Puts a chunk aside, in a list that expires if its writer dies. Repeatable, as it may be sent twice. */
export const STAGE = journalScript(`${COMMIT_START}
if length == staged then redis.call('RPUSH', stage, chunk) end
redis.call('EXPIRE', stage, ${STAGE_SECONDS})
return {'ok'}
`)

/** Makes the commit, with its last chunk. A full server refuses the first write, and with it the whole. */
export const COMMIT = journalScript(`${COMMIT_START}
markFormat()
if turnOf == ARGV[7] then redis.call('UNLINK', turn) end
-- Entries are found by counting back from the head, so they must have no gap.
if chunk ~= '' and entriesMisfit(revision) then redis.call('UNLINK', entries) end
if chunk == '' then
  redis.call('HINCRBY', meta, 'fence', 1)
elseif staged == 0 then
  apply(chunk)
else
  redis.call('RPUSH', stage, chunk)
  redis.call('RENAME', stage, pending)
  redis.call('PERSIST', pending)
  redis.call('HSET', meta, 'sealed', 1)
  return {'sealed'}
end
return {'ok', redis.call('EXISTS', trash)}
`)

export const DISCARD = journalScript(`
redis.call('UNLINK', KEYS[#KEYS])
return {'ok'}
`)

/** Deletes some of the grants of removed features, which no reader sees any more. Gives 1 while more are left. */
export const SWEEP = journalScript(`
local budget = 5000
while budget > 0 do
  local holder = redis.call('LINDEX', trash, 0)
  if not holder then break end
  problem = budget == 5000 and cannotWrite(WRITES)
  if problem then return problem end
  local from, to = under(holder)
  local stop = redis.call('ZRANGEBYLEX', grants, from, to, 'LIMIT', budget, 1)[1]
  budget = budget - 10 - redis.call('ZREMRANGEBYLEX', grants, from, stop and '(' .. stop or to)
  if not stop then redis.call('LPOP', trash) end
end
if budget < 5000 then stampKeys() end
return {'ok', redis.call('EXISTS', trash)}
`)

/** For each entry, oldest first: its revision, its id and its member of `history`. Gives how many it dropped. */
export const PRUNE = journalScript(`
problem = cannotWrite(WRITES)
if problem then return problem end
local dropped, pages = 0, 0
if entriesMisfit(revision) then return {'ok', 0} end
for index = 2, #ARGV, 3 do
  local number = ARGV[index]
  local json = tonumber(number) == oldestRevision() and redis.call('HGET', entries, number)
  if pages > 2000 or not json or not string.find(json, ARGV[index + 1], 1, true) then break end
  redis.call('HDEL', entries, number)
  redis.call('ZREM', history, ARGV[index + 2])
  local page = 0
  while redis.call('HDEL', changed, number .. ':' .. page) == 1 do page = page + 1 end
  dropped, pages = dropped + 1, pages + page
end
if dropped > 0 then stampKeys() end
return {'ok', dropped}
`)
