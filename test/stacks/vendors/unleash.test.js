import assert from 'node:assert/strict'
import { createRequire } from 'node:module'
import { test } from 'node:test'
import { isDeepStrictEqual } from 'node:util'
import fc from 'fast-check'
import { compare, compareBuckets, count, every, few, FLAGS, id, IDS, imported } from './compare.js'
import { pattern, pick, rarely, some, text, version } from './compare.js'

const require = createRequire(import.meta.url)
// The SDK's evaluator alone, which has no connection.
const Client = require('unleash-client/lib/client.js').default
const { defaultStrategies } = require('unleash-client/lib/strategy/index.js')

const ours = ({ userId, properties, ...others }) => ({ user_id: userId, ...properties, ...others })
const variantOf = (toggles, name, context) => toggles.variant(name, ours(context))?.name ?? 'disabled'

let draws = 0
Math.random = () => (draws++, 0.5)

function open({ features, segments = [] }) {
  const source = (name) => features.find((feature) => feature.name === name)
  const repository = { getToggle: source, getSegment: (key) => segments.find((it) => it.id === key) }
  const client = new Client(repository, defaultStrategies)
  return {
    names: features.map(({ name }) => name),
    source,
    answers(toggles, name, context) {
      const before = draws
      const theirs = [client.isEnabled(name, context, () => false), client.getVariant(name, context).name]
      if (draws > before) return undefined
      return [[toggles.isActive(name, ours(context)), variantOf(toggles, name, context)], theirs]
    },
  }
}

const address = pick('10.0.0.1', '10.1.2.3', '192.168.0.9', '::ffff:10.0.0.1', '2001:db8::1', 'nowhere')
const range = pick('10.0.0.0/8', '10.0.0.1', '192.168.0.0/24', '2001:db8::/32', '::/0', 'bad')
const date = pick('2020-01-01T00:00:00.000Z', '2024-05-05T12:00:00+02:00', '2999-01-01T00:00:00Z')
const on = (contextName, operator, operand) =>
  some(
    { contextName, operator, ...operand, inverted: fc.boolean(), caseInsensitive: fc.boolean() },
    'contextName',
    'operator',
    ...Object.keys(operand),
  )
const constraint = fc.oneof(
  on(pick('plan', 'age', 'beta'), pick('IN', 'NOT_IN'), { values: few(rarely(text, pick(' pro ')), 3) }),
  on(pick('userId'), pick('IN', 'NOT_IN'), { values: few(pick(...IDS), 3) }),
  on(pick('plan', 'userId'), pick('STR_STARTS_WITH', 'STR_ENDS_WITH', 'STR_CONTAINS'), {
    values: few(pick('pr', '.com', 'O', '4', '')),
  }),
  on(pick('age'), pick('NUM_EQ', 'NUM_GT', 'NUM_GTE', 'NUM_LT', 'NUM_LTE'), {
    value: rarely(count.map(String), text),
  }),
  on(pick('app'), pick('SEMVER_EQ', 'SEMVER_GT', 'SEMVER_GTE', 'SEMVER_LT', 'SEMVER_LTE'), {
    value: version,
  }),
  on(pick('currentTime'), pick('DATE_AFTER', 'DATE_BEFORE'), { value: date }),
  on(pick('plan'), rarely(pick('REGEX'), pick('FUTURE')), { value: pattern }),
  on(pick('remoteAddress'), pick('IN_CIDR'), { values: few(range, 3) }),
)
const stickiness = pick('default', 'userId', 'sessionId', 'plan')
const overrides = few(every({ contextName: pick('userId', 'plan'), values: few(pick('7', 'pro', 'zoë')) }), 1)
const variants = few(some({ weight: pick(0, 1, 333, 500), stickiness, overrides }, 'weight'), 3).map((list) =>
  list.map((variant, at) => ({ ...variant, name: `v${at}` })),
)
const [percentage, groupId] = [pick('0', '1', '33', 50, '50.5', '99', '100'), pick('checkout', 'grüppe', '')]
const STRATEGIES = {
  default: {},
  userWithId: { userIds: pick('7, alice', 'zoë', '') },
  remoteAddress: { IPs: few(range).map(String) },
  flexibleRollout: { rollout: percentage, stickiness, groupId },
  gradualRolloutUserId: { percentage, groupId },
  gradualRolloutSessionId: { percentage, groupId },
}
const strategy = fc.oneof(
  ...Object.entries(STRATEGIES).map(([name, fields]) => {
    const parameters = some(fields, ...Object.keys(fields).slice(0, 1))
    const segments = few(pick(1, 2, 1, 2, 9), 1)
    return some(
      { name: pick(name), parameters, constraints: few(constraint), segments, variants },
      'name',
      'parameters',
    )
  }),
)
const dependency = some(
  {
    feature: fc.nat(FLAGS).map((at) => `f${at}`),
    enabled: fc.boolean(),
    variants: few(pick('v0', 'v1', 'disabled')),
  },
  'feature',
)
const feature = every({
  enabled: rarely(pick(true), pick(false)),
  strategies: few(strategy, 3),
  variants,
  dependencies: fc.oneof(pick([]), pick([]), few(dependency)),
})
const files = every({
  features: few(feature, FLAGS, FLAGS).map((list) => list.map((one, at) => ({ ...one, name: `f${at}` }))),
  segments: few(few(constraint), 2, 2).map((list) =>
    list.map((constraints, at) => ({ id: at + 1, constraints })),
  ),
})
const contexts = some(
  {
    userId: rarely(id, pick('')),
    sessionId: id,
    remoteAddress: address,
    currentTime: date,
    properties: some({
      plan: text,
      age: fc.oneof(count, count.map(String), pick('')),
      app: version,
      beta: fc.boolean(),
    }),
  },
  'properties',
)

test('generated flags answer as the SDK does', (t) =>
  compare(t, { system: 'unleash', files, contexts, open }))

test('no id changes its bucket', () => {
  const strategies = [{ name: 'flexibleRollout', parameters: { rollout: '37', groupId: 'é' } }]
  const shares = [333, 333, 334].map((weight, at) => ({ name: `v${at}`, weight }))
  const features = [{ name: 'f', enabled: true, strategies, variants: shares }]
  return compareBuckets('unleash', { features }, open, (userId) => ({ userId }))
})

test("the cases of Unleash's client specification agree, or their flag is left out by name", async (t) => {
  const read = (file) => require(`@unleash/client-specification/specifications/${file}`)
  const totals = { agree: 0, leftOut: 0 }
  const differing = []
  for (const { state, tests = [], variantTests = [] } of read('index.json').map(read)) {
    const { toggles, isLeftOut } = await imported('unleash', state)
    for (const { description, context, toggleName: name, expectedResult } of [...tests, ...variantTests]) {
      const active = toggles.isActive(name, ours(context))
      const [got, expected] =
        typeof expectedResult === 'boolean'
          ? [active, expectedResult]
          : [
              [active, variantOf(toggles, name, context)],
              [expectedResult.feature_enabled, expectedResult.name],
            ]
      if (isLeftOut(name)) totals.leftOut++
      else if (isDeepStrictEqual(got, expected)) totals.agree++
      else differing.push(description)
    }
    await toggles.close()
  }
  t.diagnostic(JSON.stringify(totals))
  assert.deepEqual(differing, [])
  assert.ok(totals.agree >= 0.95 * (totals.agree + totals.leftOut))
})
