import { FORMAT, scriptsOver } from '../connection/script.js'

const KEY_TYPES = {
  meta: 'hash',
  analytics: 'hash',
  series: 'zset',
  spans: 'hash',
  batches: 'zset',
  runs: 'zset',
}
const OWN_KEYS = Object.keys(KEY_TYPES).length
const DAY_SECONDS = 86_400
/** How many hours of counts one script goes through. */
const BUDGET = 5000

// A series is one name, result and variant. Its span is "first hour, last hour, oldest hour not yet pruned".
const analyticsScript = scriptsOver(
  KEY_TYPES,
  `
local problem = wrongFormat(meta) or wrongFormat(analytics)
if problem then return problem end

local function extraKey(index) return KEYS[${OWN_KEYS} + index] end

local function cannotCount()
  for index = ${OWN_KEYS} + 1, #KEYS do TYPES[index] = 'hash' end
  return cannotWrite('HSET key f v,HDEL key f,HINCRBY key f 1,HKEYS key,HLEN key,ZADD key 0 m,ZREM key m,' ..
    'ZCOUNT key 0 0,ZREMRANGEBYRANK key 0 0,UNLINK key')
end

local function markFormat() redis.call('HSET', analytics, 'format', '${FORMAT}') end

local function spanOf(member)
  local first, last, kept = string.match(redis.call('HGET', spans, member) or '', '(%S+) (%S+) (%S+)')
  if first then return tonumber(first), tonumber(last), tonumber(kept) end
end

local function setSpan(member, first, last, kept)
  redis.call('HSET', spans, member, string.format('%.0f %.0f %.0f', first, last, kept))
end

-- The fields to look at for these hours, by whichever way is shorter.
local function hoursOf(key, from, to)
  local hours = {}
  if to - from < redis.call('HLEN', key) then
    for hour = from, to do hours[#hours + 1] = string.format('%.0f', hour) end
    return hours
  end
  for _, hour in ipairs(redis.call('HKEYS', key)) do
    if tonumber(hour) >= from and tonumber(hour) <= to then hours[#hours + 1] = hour end
  end
  return hours
end

local function withSpans(members, reply)
  for _, member in ipairs(members) do
    reply[#reply + 1] = member
    reply[#reply + 1] = redis.call('HGET', spans, member) or ''
  end
  return reply
end
`,
)

/**
 * Keys: one for each count, then the units and the tally of each run. Arguments: the batch's id; how many counts
 * and runs; series, hour and count for each; id and latest time of each run; and run number, unit, variant and
 * two times for each unit.
 */
export const RECORD = analyticsScript(`
if redis.call('ZSCORE', batches, ARGV[1]) then return {'ok'} end
problem = cannotCount()
if problem then return problem end
local now = tonumber(redis.call('TIME')[1])
markFormat()
redis.call('ZADD', batches, now, ARGV[1])
local old = math.min(redis.call('ZCOUNT', batches, '-inf', now - ${DAY_SECONDS} - 1), 1000)
if old > 0 then redis.call('ZREMRANGEBYRANK', batches, 0, old - 1) end

local counts, runCount, at = tonumber(ARGV[2]), tonumber(ARGV[3]), 4
for index = 1, counts do
  local member, hour = ARGV[at], tonumber(ARGV[at + 1])
  redis.call('HINCRBY', extraKey(index), ARGV[at + 1], ARGV[at + 2])
  local first, last, kept = spanOf(member)
  if not first then
    redis.call('ZADD', series, 0, member)
    setSpan(member, hour, hour, hour)
  elseif hour > last or hour < kept then
    setSpan(member, math.min(first, hour), math.max(last, hour), math.min(kept, hour))
  end
  at = at + 3
end
for _ = 1, runCount do
  if tonumber(ARGV[at + 1]) > tonumber(redis.call('ZSCORE', runs, ARGV[at]) or -1) then
    redis.call('ZADD', runs, ARGV[at + 1], ARGV[at])
  end
  at = at + 2
end

-- The tally follows each unit as it changes, so reading results costs nothing however many units there are.
local function count(tally, exposed, converted, variant, step)
  if exposed == '' or variant == '' then return end
  redis.call('HINCRBY', tally, 'u' .. variant, step)
  if converted ~= '' and tonumber(converted) >= tonumber(exposed) then
    redis.call('HINCRBY', tally, 'c' .. variant, step)
  end
end

for index = at, #ARGV, 5 do
  local run, unit, variant, exposed, converted = unpack(ARGV, index, index + 4)
  local units, tally = extraKey(counts + run * 2 + 1), extraKey(counts + run * 2 + 2)
  local stored = redis.call('HGET', units, unit) or '  '
  local wasExposed, wasConverted, wasVariant = string.match(stored, '^(%S*) (%S*) (.*)$')
  if exposed == '' or (wasExposed ~= '' and tonumber(wasExposed) <= tonumber(exposed)) then
    exposed, variant = wasExposed, wasVariant
  end
  if converted == '' or (wasConverted ~= '' and tonumber(wasConverted) >= tonumber(converted)) then
    converted = wasConverted
  end
  local merged = exposed .. ' ' .. converted .. ' ' .. variant
  if merged ~= stored then
    redis.call('HSET', units, unit, merged)
    count(tally, wasExposed, wasConverted, wasVariant, -1)
    count(tally, exposed, converted, variant, 1)
  end
end
return {'ok'}
`)

/** Lower bound. Gives series and spans in turn. */
export const SERIES = analyticsScript(`
return withSpans(redis.call('ZRANGEBYLEX', series, ARGV[1], '+', 'LIMIT', 0, 1000), {'ok'})
`)

/** A lower and an upper bound for each name. Gives series and spans in turn. */
export const SERIES_OF = analyticsScript(`
local reply = {'ok'}
for index = 1, #ARGV, 2 do withSpans(redis.call('ZRANGEBYLEX', series, ARGV[index], ARGV[index + 1]), reply) end
return reply
`)

/** A key, a first and a last hour for each series. Gives "hour count hour count" for as many as it gets to. */
export const COUNTS = analyticsScript(`
local reply, work = {'ok'}, 0
for index = 1, #ARGV / 2 do
  local key, found = extraKey(index), {}
  local hours = hoursOf(key, tonumber(ARGV[index * 2 - 1]), tonumber(ARGV[index * 2]))
  for _, hour in ipairs(hours) do
    local count = redis.call('HGET', key, hour)
    if count then found[#found + 1] = hour .. ' ' .. count end
  end
  reply[index + 1], work = table.concat(found, ' '), work + #hours
  if work > ${BUDGET} then break end
end
return reply
`)

/** The hour; then a key, the series, and 1 if its span may go, for each. Gives how many it got to. */
export const PRUNE = analyticsScript(`
problem = cannotCount()
if problem then return problem end
local before, work, done = tonumber(ARGV[1]), 0, 0
while done < (#ARGV - 1) / 2 and work <= ${BUDGET} do
  done = done + 1
  local key, member = extraKey(done), ARGV[done * 2]
  local first, last, kept = spanOf(member)
  if first and last < before then
    redis.call('UNLINK', key)
  elseif first then
    for _, hour in ipairs(hoursOf(key, kept, before - 1)) do
      redis.call('HDEL', key, hour)
      work = work + 1
    end
  end
  if first and last < before and ARGV[done * 2 + 1] == '1' then
    redis.call('HDEL', spans, member)
    redis.call('ZREM', series, member)
  elseif first then
    setSpan(member, first, last, math.max(kept, before))
  end
end
return {'ok', done}
`)

export const TALLY = analyticsScript(`return {'ok', unpack(redis.call('HGETALL', extraKey(1)))}`)

export const HASH_KEY = analyticsScript(`
local stored = redis.call('HGET', analytics, 'hashKey')
if stored then return {'ok', stored} end
redis.call('HSET', analytics, 'format', '${FORMAT}', 'hashKey', ARGV[1])
return {'ok', ARGV[1]}
`)

export const DROP_RUN = analyticsScript(`
problem = cannotCount()
if problem then return problem end
redis.call('UNLINK', extraKey(1), extraKey(2))
redis.call('ZREM', runs, ARGV[1])
return {'ok'}
`)

/** Gives runs and their latest times in turn. */
export const RUNS = analyticsScript(`
local reply = redis.call('ZRANGE', runs, 0, -1, 'WITHSCORES')
table.insert(reply, 1, 'ok')
return reply
`)

/** Deletes the further keys, whatever state they are in. With an argument, its own too. */
export const ERASE = analyticsScript(`
redis.call('UNLINK', unpack(KEYS, ARGV[1] and 1 or ${OWN_KEYS} + 1))
return {'ok'}
`)
