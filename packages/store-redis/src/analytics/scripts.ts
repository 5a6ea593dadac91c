import { LIMITS } from '@togglery/core'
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
export const analyticsScript = scriptsOver(
  KEY_TYPES,
  `
local problem = wrongFormat(meta) or wrongFormat(analytics)
if problem then return problem end

local function extraKey(index) return KEYS[${OWN_KEYS} + index] end

local function cannotCount()
  for index = ${OWN_KEYS} + 1, #KEYS do TYPES[index] = 'hash' end
  return cannotWrite('HSET key f v,HDEL key f,HINCRBY key f 1,HKEYS key,HLEN key,ZADD key 0 m,ZREM key m,' ..
    'ZCOUNT key 0 0,ZREMRANGEBYRANK key 0 0,UNLINK key,TIME')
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

local function isUndefined(member) return string.find(member, '","unknown",', 1, true) ~= nil end

-- How many series are not of undefined names, at least. Those are never dropped, so the number only grows.
local function definedSeries() return tonumber(redis.call('HGET', analytics, 'defined') or 0) end

local function countsLost(key, last, kept) return last and kept <= last and redis.call('EXISTS', key) == 0 end

-- Which of its keys a run has lost. A tally is missed only once a unit was exposed.
local function runLost(run, units, tally)
  local listed, hasUnits = redis.call('ZSCORE', runs, run), redis.call('EXISTS', units) == 1
  local hasTally = redis.call('EXISTS', tally) == 1
  if not hasUnits then return (listed or hasTally) and 'units' end
  if not hasTally then
    local sample = redis.pcall('HSCAN', units, 0, 'COUNT', 100)[2] or {}
    for index = 2, #sample, 2 do
      if string.find(sample[index], '^%S+ %S* .') then return 'tally' end
    end
  end
  return not listed and 'runs'
end

-- Which of the keys that all counts share are lost, or are still being mended.
local function lostKeys()
  local noted = redis.call('HGET', analytics, 'lost')
  if noted then return noted end
  local listed, spanned, lost = redis.call('ZLEXCOUNT', series, '-', '+'), redis.call('HLEN', spans), {}
  local least = math.max(definedSeries(), redis.call('HGET', meta, 'counted') and 1 or 0)
  if redis.call('EXISTS', analytics) == 0 and least + redis.call('EXISTS', series, spans, batches, runs) > 0 then
    lost[1] = 'analytics'
  end
  if listed < math.max(spanned, least) then lost[#lost + 1] = 'series' end
  if spanned < math.max(listed, least) then lost[#lost + 1] = 'spans' end
  return lost[1] and table.concat(lost, ', ')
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

/** A script that answers `lost`, in place of its work, until those keys have been mended. */
const soundScript = (body: string) =>
  analyticsScript(`
local checked, missing = pcall(lostKeys)
if not checked or missing then return wrongTypes() or (checked and {'lost', missing}) or error(missing, 0) end
${body}`)

/**
 * Keys: one for each count, then the units and the tally of each run. Arguments: the batch's id; how many counts
 * and runs; 1 to drop the undefined names that have no room, else it answers `full`; series, hour and count for
 * each count; id and latest time of each run; and run number, unit, variant and two times for each unit.
 * Gives the kinds of key that it found lost.
 */
export const RECORD = soundScript(`
if redis.call('ZSCORE', batches, ARGV[1]) then return {'ok'} end
problem = cannotCount()
if problem then return problem end
local counts, runCount, at = tonumber(ARGV[2]), tonumber(ARGV[3]), 5
local defined, lost, surplus = definedSeries(), {}, {}
local room = ${LIMITS.unknownNames} - (redis.call('HLEN', spans) - defined)
local placed = {}
for index = 1, counts do
  local member = ARGV[at + index * 3 - 3]
  if isUndefined(member) and not placed[member] and not spanOf(member) then
    if room > 0 then room, placed[member] = room - 1, true
    elseif ARGV[4] == '1' then surplus[member] = true
    else return {'full'} end
  end
end
if defined > 0 and redis.call('EXISTS', batches) == 0 then lost.batches = true end

local now = tonumber(redis.call('TIME')[1])
markFormat()
redis.call('ZADD', batches, now, ARGV[1])
local old = math.min(redis.call('ZCOUNT', batches, '-inf', now - ${DAY_SECONDS} - 1), 1000)
if old > 0 then redis.call('ZREMRANGEBYRANK', batches, 0, old - 1) end

for index = 1, counts do
  local member, hour = ARGV[at], tonumber(ARGV[at + 1])
  if not surplus[member] then
    local first, last, kept = spanOf(member)
    if countsLost(extraKey(index), last, kept) then lost.usage = true end
    redis.call('HINCRBY', extraKey(index), ARGV[at + 1], ARGV[at + 2])
    if not isUndefined(member) then defined = first and math.max(defined, 1) or defined + 1 end
    if not first then
      redis.call('ZADD', series, 0, member)
      setSpan(member, hour, hour, hour)
    elseif hour > last or hour < kept then
      setSpan(member, math.min(first, hour), math.max(last, hour), math.min(kept, hour))
    end
  end
  at = at + 3
end
if defined > 0 then
  redis.call('HSET', analytics, 'defined', defined)
  -- Kept with the features, so that it shows when every key of the counts is gone.
  if redis.call('EXISTS', meta) == 1 then redis.call('HSET', meta, 'counted', 1) end
end
for index = 1, runCount do
  local key = runLost(ARGV[at], extraKey(counts + index * 2 - 1), extraKey(counts + index * 2))
  if key then lost[key] = true end
  if key and key ~= 'runs' then redis.call('HSET', analytics, 'lost:' .. ARGV[at], key) end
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
local reply = {'ok'}
for key in pairs(lost) do reply[#reply + 1] = key end
return reply
`)

/** Answers `ok` unless shared keys are lost. */
export const SOUND = soundScript(`return {'ok'}`)

/** Lower bound. Gives series and spans in turn. */
export const SERIES = analyticsScript(`
return withSpans(redis.call('ZRANGEBYLEX', series, ARGV[1], '+', 'LIMIT', 0, 1000), {'ok'})
`)

/** A lower and an upper bound for each name. Gives series and spans in turn. */
export const SERIES_OF = soundScript(`
local reply = {'ok'}
for index = 1, #ARGV, 2 do withSpans(redis.call('ZRANGEBYLEX', series, ARGV[index], ARGV[index + 1]), reply) end
return reply
`)

/** A key, a first and a last hour for each series. Gives "hour count hour count", or "lost", for as many as it gets to. */
export const COUNTS = analyticsScript(`
local reply, work = {'ok'}, 0
for index = 1, #ARGV / 2 do
  local key, found = extraKey(index), {}
  local hours = hoursOf(key, tonumber(ARGV[index * 2 - 1]), tonumber(ARGV[index * 2]))
  for _, hour in ipairs(hours) do
    local count = redis.call('HGET', key, hour)
    if count then found[#found + 1] = hour .. ' ' .. count end
  end
  local lost = countsLost(key, tonumber(ARGV[index * 2]), tonumber(ARGV[index * 2 - 1]))
  reply[index + 1], work = lost and 'lost' or table.concat(found, ' '), work + #hours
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

/** The run's two keys, and its id. Gives the key that it has lost, or nothing; then fields and counts in turn. */
export const TALLY = soundScript(`
local lost = redis.call('HGET', analytics, 'lost:' .. ARGV[1]) or runLost(ARGV[1], extraKey(1), extraKey(2))
return {'ok', lost or '', unpack(redis.call('HGETALL', extraKey(2)))}
`)

export const HASH_KEY = soundScript(`
local stored = redis.call('HGET', analytics, 'hashKey')
if stored then return {'ok', stored} end
problem = cannotCount()
if problem then return problem end
redis.call('HSET', analytics, 'format', '${FORMAT}', 'hashKey', ARGV[1])
return {'ok', ARGV[1]}
`)

export const DROP_RUN = analyticsScript(`
problem = cannotCount()
if problem then return problem end
redis.call('UNLINK', extraKey(1), extraKey(2))
redis.call('ZREM', runs, ARGV[1])
redis.call('HDEL', analytics, 'lost:' .. ARGV[1])
return {'ok'}
`)

/** How many series of defined names were counted. */
export const RECOUNTED = soundScript(`
problem = cannotCount()
if problem then return problem end
local defined = math.min(tonumber(ARGV[1]), redis.call('HLEN', spans))
if defined > definedSeries() then redis.call('HSET', analytics, 'defined', defined) end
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
