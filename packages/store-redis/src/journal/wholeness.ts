/**
 * Lua that tells a whole store from one that has lost keys, or whose keys are from different moments.
 *
 * Each write puts the head's id into every key, as a stamp, and notes in `meta` which keys have it and how large they
 * are. A stamp starts with a control character, so it is no feature, grant or entry to any reader. Release 0.1 keeps
 * no stamps: its writes leave them alike, and move the head away from the id for which the sizes were noted.
 */
export const WHOLENESS = String.raw`
local STAMPED = {
  {'features', features}, {'names', names, true}, {'grants', grants, true}, {'holders', holders},
  {'holderNames', holderNames}, {'history', history, true}, {'changed', changed},
}
-- The others hold only history.
local STATE_KEYS = 5

local function countParts() return redis.call('EXISTS', features, names, grants, holders, holderNames) end

local function stampOf(key, sorted)
  if not sorted then return redis.call('HGET', key, '\1') end
  local member = redis.call('ZRANGEBYLEX', key, '[\1', '(\2')[1]
  return member and string.sub(member, 2, -2) or false
end

local function sizeOf(key, sorted)
  return sorted and redis.call('ZLEXCOUNT', key, '-', '+') or redis.call('HLEN', key)
end

-- Zero, unless one of the two keys was lost at some time.
local function historyGap() return redis.call('ZLEXCOUNT', history, '[\2', '+') - redis.call('HLEN', entries) end

local function stampKeys()
  local stamp, sizes = redis.call('HGET', meta, 'id') or '', {}
  for index, part in ipairs(STAMPED) do
    local key, sorted = part[2], part[3]
    if sorted then redis.call('ZREMRANGEBYLEX', key, '[\1', '(\2') else redis.call('HDEL', key, '\1') end
    if redis.call('EXISTS', key) == 1 then
      if sorted then redis.call('ZADD', key, 0, '\1' .. stamp .. '\t') else redis.call('HSET', key, '\1', stamp) end
    end
    sizes[index] = sizeOf(key, sorted)
  end
  -- Grants that are yet to be swept may go without a new stamp.
  if redis.call('EXISTS', trash) == 1 then sizes[3] = math.min(sizes[3], 1) end
  redis.call('HSET', meta, 'parts', countParts(), 'stamp', stamp, 'sizes', table.concat(sizes, ' '), 'gap', historyGap())
end

local function noted()
  local found, sizes = redis.call('HMGET', meta, 'stamp', 'sizes', 'gap', 'parts', 'format'), {}
  for size in string.gmatch(found[2] or '', '%d+') do sizes[#sizes + 1] = tonumber(size) end
  return {stamp = found[1], sizes = sizes, gap = tonumber(found[3] or 0), parts = tonumber(found[4] or 0), format = found[5]}
end

local function hasWrongStamp(index, notes)
  return stampOf(STAMPED[index][2], STAMPED[index][3]) ~= ((notes.sizes[index] or 0) > 0 and notes.stamp)
end

-- Whether the entries end elsewhere than at the head.
local function entriesMisfit(revision)
  if redis.call('EXISTS', entries) == 0 then return false end
  return redis.call('HEXISTS', entries, revision) == 0 or redis.call('HEXISTS', entries, string.format('%.0f', revision + 1)) == 1
end

-- In words, why the features and grants cannot be trusted.
local function findDamage(revision, id, sealed)
  local notes, parts = noted(), countParts()
  if not notes.format then
    return parts + redis.call('EXISTS', entries, history, changed, pending, trash) > 0 and 'meta is missing'
  end
  for index = 1, STATE_KEYS do
    local name, key, sorted = unpack(STAMPED[index])
    if hasWrongStamp(index, notes) then
      return name .. (redis.call('EXISTS', key) == 0 and ' is missing' or ' and meta are from different moments')
    end
    if notes.stamp == id and not sealed and sizeOf(key, sorted) < notes.sizes[index] then return name .. ' is short' end
  end
  if parts < notes.parts then return 'a key is missing' end
  -- Where the stamps vouch for the state, such entries cost only the history.
  return notes.stamp ~= id and not sealed and entriesMisfit(revision) and 'entries and meta are from different moments'
end

-- The keys of the history that were lost since the last stamp.
local function lostHistory(revision)
  local notes, gap, lost = noted(), historyGap(), {}
  if gap > math.max(notes.gap, 0) or entriesMisfit(revision) then lost[1] = 'entries' end
  if gap < math.min(notes.gap, 0) or hasWrongStamp(6, notes) then lost[#lost + 1] = 'history' end
  if hasWrongStamp(7, notes) then lost[#lost + 1] = 'changed' end
  return lost
end
`
