import { test } from 'node:test'
import { init } from '@launchdarkly/node-server-sdk'
import { TestData } from '@launchdarkly/node-server-sdk/integrations'
import fc from 'fast-check'
import { answerOf, compare, compareBuckets, count, every, few, FLAGS, id, IDS, pattern } from './compare.js'
import { pick, rarely, SILENT, some, text, version } from './compare.js'

function ours({ user = {}, org }) {
  const { key, ...attributes } = user
  return { user_id: key, ...attributes, org }
}

async function open({ flags, segments = {} }) {
  // The data comes from memory, so the SDK opens no connection.
  const data = new TestData()
  for (const flag of Object.values(flags)) await data.usePreconfiguredFlag(flag)
  for (const segment of Object.values(segments)) await data.usePreconfiguredSegment(segment)
  const options = {
    updateProcessor: data.getFactory(),
    sendEvents: false,
    diagnosticOptOut: true,
    logger: SILENT,
  }
  const client = await init('offline', options).waitForInitialization({ timeout: 60 })
  return {
    names: Object.keys(flags),
    source: (name) => flags[name],
    close: () => client.close(),
    async answers(toggles, name, context) {
      const { variations } = flags[name]
      const fallback = variations.every((value) => typeof value === 'boolean') ? false : null
      const theirs = await client.variation(name, { kind: 'multi', ...context }, fallback)
      return [answerOf(toggles, name, variations, ours(context)), theirs]
    },
  }
}

const kind = pick('user', 'org')
const date = pick('2020-01-01T00:00:00Z', '2024-05-05T12:00:00.5+02:00', 1714903200500, 1577836800001)
const on = (attribute, op, value) =>
  some(
    { attribute, op, values: few(value, 2, 1), negate: fc.boolean(), contextKind: kind },
    'attribute',
    'op',
    'values',
  )
const plainClause = fc.oneof(
  on(pick('plan', 'groups', '/address/city', 'age', 'beta'), pick('in'), fc.oneof(text, count, fc.boolean())),
  on(pick('key', '/key'), pick('in', 'startsWith'), pick(...IDS)),
  on(pick('kind'), pick('in'), kind),
  on(pick('anonymous'), pick('in'), fc.boolean()),
  on(
    pick('plan', 'groups'),
    pick('startsWith', 'endsWith', 'contains', 'future'),
    pick('pr', '.com', 'o', 4),
  ),
  on(pick('plan', 'groups'), pick('matches'), pattern),
  on(
    pick('age'),
    pick('lessThan', 'lessThanOrEqual', 'greaterThan', 'greaterThanOrEqual'),
    rarely(count, text),
  ),
  on(pick('since'), pick('before', 'after'), date),
  on(pick('app'), pick('semVerEqual', 'semVerLessThan', 'semVerGreaterThan'), version),
)
const clauses = (...segments) =>
  few(rarely(plainClause, on(pick(''), pick('segmentMatch'), pick('gone', ...segments))), 2, 1)
const keys = few(pick(...IDS))
const index = pick(0, 1, 2)
const bucketBy = pick('key', 'plan', 'seats')
const weight = pick(0, 1, 12_345, 33_333, 50_000, 100_000)
const rollout = some(
  {
    variations: few(every({ variation: index, weight }), 3, 1),
    bucketBy,
    contextKind: kind,
    seed: pick(0, 61),
    kind: pick('rollout', 'experiment'),
  },
  'variations',
)
const serving = fc.oneof(every({ variation: index }), every({ rollout }))
const target = every({ contextKind: kind, values: keys, variation: index })
const flag = (at) =>
  some(
    {
      key: pick(`f${at}`),
      on: rarely(pick(true), pick(false)),
      salt: pick('salt', 'sälz'),
      variations: pick([true, false, true], [false, true, false], ['a', 'b', 'a'], [0, { deep: [1] }, '']),
      fallthrough: serving,
      rules: few(
        fc.tuple(clauses('s0', 's1'), serving).map(([list, serve]) => ({ clauses: list, ...serve })),
        3,
      ),
      offVariation: index,
      targets: few(every({ values: keys, variation: index })),
      contextTargets: few(target),
      prerequisites: few(
        every({
          key: rarely(
            fc.nat(Math.max(0, at - 1)).map((n) => (at ? `f${n}` : 'gone')),
            pick('gone'),
          ),
          variation: index,
        }),
        1,
      ),
    },
    'key',
    'on',
    'salt',
    'variations',
    'fallthrough',
    'rules',
  )
const others = few(every({ contextKind: pick('org'), values: keys }), 1)
const segment = (key, ...inner) =>
  some(
    {
      key: pick(key),
      salt: pick('pepper'),
      rules: few(some({ clauses: clauses(...inner), weight, bucketBy, rolloutContextKind: kind }, 'clauses')),
      included: keys,
      excluded: keys,
      includedContexts: others,
      excludedContexts: others,
    },
    'key',
    'salt',
    'rules',
  )
const files = every({
  flags: every(Object.fromEntries(Array.from({ length: FLAGS }, (_, at) => [`f${at}`, flag(at)]))),
  segments: every({ s0: segment('s0'), s1: segment('s1', 's0') }),
})
const single = some(
  {
    key: id,
    plan: rarely(text, pick(null)),
    groups: few(text),
    age: count,
    seats: fc.nat(500),
    beta: fc.boolean(),
    anonymous: fc.boolean(),
    since: date,
    app: rarely(version, pick('01.2.3')),
    address: some({ city: text }),
  },
  'key',
)
const contexts = fc.oneof(some({ user: single, org: single }, 'user'), every({ org: single }))

test('generated flags answer as the SDK does', (t) =>
  compare(t, { system: 'launchdarkly', files, contexts, open }))

test('no id changes its bucket', () => {
  const variations = [12_345, 33_333, 54_322].map((share, variation) => ({ variation, weight: share }))
  const made = (key, values) => ({
    key,
    on: true,
    salt: 's',
    variations: values,
    fallthrough: { rollout: { variations } },
  })
  const flags = { a: made('a', [true, false, true]), b: made('b', [1, 2, 3]) }
  return compareBuckets('launchdarkly', { flags }, open, (key) => ({ user: { key } }))
})
