import { pagesOf } from '@togglery/core/store'
import type { ScriptRunner } from '../connection/script.js'
import { analyticsScript } from './scripts.js'
import { seriesMember, seriesReplies, usageKey } from './series.js'

const HOUR = 3_600_000
/** Each may hold a count for every hour of the retention. */
const REBUILT_A_CALL = 20

const mendScript = (body: string) =>
  analyticsScript(`
problem = cannotCount()
if problem then return problem end
${body}`)

/** Notes the loss, so that another process finishes the mending if this one dies. Gives the keys. */
const BEGIN = mendScript(`
local lost = lostKeys()
if not lost then return {'ok'} end
markFormat()
redis.call('HSET', analytics, 'lost', lost)
return {'ok', lost}
`)

/** A cursor. Lists the series of some spans again, and gives the next cursor. */
const RELIST = mendScript(`
local cursor, found = unpack(redis.call('HSCAN', spans, ARGV[1], 'COUNT', 1000))
for index = 1, #found, 2 do redis.call('ZADD', series, 0, found[index]) end
return {'ok', cursor}
`)

/** The key of the features' names, and a lower bound. */
const NAMES = analyticsScript(`
return {'ok', unpack(redis.call('ZRANGEBYLEX', extraKey(1), ARGV[1], '+', 'LIMIT', 0, 1000))}
`)

/**
 * This hour; 1 if the series count as seen in it; then a key and the series for each. A span is made anew from its
 * counts. Where there are none, nothing says that the series is out of use, so it counts as seen now.
 */
const RESPAN = mendScript(`
local now = tonumber(ARGV[1])
for index = 1, #ARGV - 2 do
  local member = ARGV[index + 2]
  local first, last, kept = spanOf(member)
  for _, field in ipairs(redis.call('HKEYS', extraKey(index))) do
    local hour = tonumber(field)
    first, last, kept = math.min(first or hour, hour), math.max(last or hour, hour), math.min(kept or hour, hour)
  end
  if not first then first, last, kept = now, now, now + 1 end
  if ARGV[2] == '1' and last < now then
    if kept > last then kept = now + 1 end
    last = now
  end
  redis.call('ZADD', series, 0, member)
  setSpan(member, first, last, kept)
end
return {'ok'}
`)

const END = mendScript(`
redis.call('HDEL', analytics, 'lost', 'defined')
redis.call('HDEL', meta, 'counted')
return {'ok'}
`)

/**
 * Makes `series` and `spans` agree again: each holds what the other needs. When both are lost, every stored feature
 * counts as seen on and off in this hour, so that none is called stale for want of counts that once existed.
 */
export async function mend(runner: ScriptRunner): Promise<void> {
  const [, lost = ''] = await runner.run(BEGIN)
  if (lost === '') return
  const respan = async (members: string[], seenNow: boolean) => {
    for (const page of pagesOf(members, REBUILT_A_CALL)) {
      const args = [Math.floor(Date.now() / HOUR), Number(seenNow), ...page]
      await runner.run(RESPAN, { keys: page.map(usageKey), args })
    }
  }

  let cursor = '0'
  do cursor = (await runner.run(RELIST, { args: [cursor] }))[1] ?? '0'
  while (cursor !== '0')

  for await (const [, ...fields] of seriesReplies(runner)) {
    await respan(
      [...pagesOf(fields, 2)].flatMap(([member = '', span]) => (span ? [] : member)),
      false,
    )
  }

  // No name starts with a control character; the key's stamp does.
  for (let from = '[ '; lost.includes('series, spans');) {
    const [, ...names] = await runner.run(NAMES, { keys: ['names'], args: [from] })
    if (names.length === 0) break
    const both = (name: string) =>
      (['on', 'off'] as const).map((result) => seriesMember({ name, result, variant: '' }))
    await respan(names.flatMap(both), true)
    from = `(${names.at(-1)}`
  }
  await runner.run(END)
}
