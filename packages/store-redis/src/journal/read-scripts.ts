import { journalScript } from './prelude.js'

// ARGV[1] is always the channel, for the commit that a script may finish.

/** A page ends at this many bytes, so that neither Redis nor the event loop spends long on it. */
const PAGE_BYTES = 512 * 1024

/** After the head, it names the keys of the history that were lost. */
export const HEAD = journalScript(`
local checked, lost = pcall(lostHistory, revision)
if not checked then return wrongTypes() or error(lost, 0) end
return {'ok', revision, id, fence, unpack(lost)}
`)

/** Name. */
export const FIND = journalScript(`return {'ok', redis.call('HGET', features, ARGV[2]) or nil}`)

/** Lower bound. Gives names and JSON in turn, as one text, which is far quicker to receive than a list. */
export const FEATURES = journalScript(String.raw`
local page, bytes, last = {}, 0, nil
for _, name in ipairs(redis.call('ZRANGEBYLEX', names, ARGV[2], '+', 'LIMIT', 0, 1000)) do
  local json = redis.call('HGET', features, name)
  last = name
  if json then
    page[#page + 1] = name
    page[#page + 1] = string.find(json, '\0', 1, true) and '' or json
    bytes = bytes + #json
    if bytes > ${PAGE_BYTES} then break end
  end
end
return {'ok', table.concat(page, '\0'), last}
`)

/** The last member seen, and optionally a name. Gives the members as lines, then each holder's name. */
export const GRANTS = journalScript(String.raw`
local from, to = '-', '+'
if ARGV[3] then
  local holder = redis.call('HGET', holders, ARGV[3])
  if not holder then return {'ok'} end
  from, to = under(holder)
  if string.sub(ARGV[2], 1, #holder + 1) == holder .. '\t' then from = '(' .. ARGV[2] end
elseif ARGV[2] ~= '' then
  from = '(' .. ARGV[2]
end
local members = redis.call('ZRANGEBYLEX', grants, from, to, 'LIMIT', 0, 4000)
if #members == 0 then return {'ok'} end
-- A holder's members are neighbours, so its last one is found by leaps and not by looking at each.
local owners, first = {}, 1
while members[first] do
  local start = string.match(members[first], '^[^\t]*\t?')
  local last, step, growing = first, 1, true
  while step >= 1 do
    local member = members[last + step]
    local same = member and string.sub(member, 1, #start) == start
    if same then last = last + step else growing = false end
    step = growing and step * 2 or step / 2
  end
  owners[#owners + 1], first = string.sub(start, 1, -2), last + 1
end
local found = redis.call('HMGET', holderNames, unpack(owners))
for index = 1, #owners do found[index] = found[index] or '' end
return {'ok', table.concat(members, '\n'), table.concat(found, '\n')}
`)

/** Name, then entities. Gives a 1 or a 0 for each. */
export const HELD = journalScript(String.raw`
local holder, held = redis.call('HGET', holders, ARGV[2]), {}
for index = 3, #ARGV do
  held[index - 2] = holder and redis.call('ZSCORE', grants, holder .. '\t' .. ARGV[index]) and '1' or '0'
end
return {'ok', table.concat(held)}
`)

const ENTRY_PAGE = `
local page, bytes = {}, 0
local function add(number)
  local json = redis.call('HGET', entries, whole(number))
  if json then page[#page + 1], bytes = json, bytes + #json end
  return bytes <= ${PAGE_BYTES}
end
local function reply() return {'ok', '[' .. table.concat(page, ',') .. ']'} end
`

/** Revision, limit. */
export const ENTRIES_AFTER = journalScript(`${ENTRY_PAGE}
local first = math.max(tonumber(ARGV[2]) + 1, oldestRevision())
for number = first, math.min(first + tonumber(ARGV[3]) - 1, tonumber(revision)) do
  if not add(number) then break end
end
return reply()
`)

/** The revision to stay below, limit, and optionally a name. */
export const HISTORY = journalScript(String.raw`${ENTRY_PAGE}
local newest, limit = math.min(tonumber(ARGV[2]) - 1, tonumber(revision)), tonumber(ARGV[3])
if not ARGV[4] then
  for number = newest, math.max(newest - limit + 1, oldestRevision()), -1 do
    if not add(number) then break end
  end
elseif newest > 0 then
  local lowest = under(ARGV[4])
  local highest = lowest .. string.format('%016.0f', newest)
  for _, member in ipairs(redis.call('ZREVRANGEBYLEX', history, highest, lowest, 'LIMIT', 0, ARGV[3])) do
    if not add(tonumber(string.sub(member, -16))) then break end
  end
end
return reply()
`)

/** Revision, page number. */
export const CHANGED = journalScript(`
if redis.call('HEXISTS', entries, ARGV[2]) == 0 then return {'gone'} end
return {'ok', redis.call('HGET', changed, ARGV[2] .. ':' .. ARGV[3]) or nil}
`)
