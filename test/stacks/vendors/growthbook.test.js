import { test } from 'node:test'
import * as newest from '@growthbook/growthbook'
import fc from 'fast-check'
import * as legacy from 'growthbook-legacy'
import { answerOf, compare, compareBuckets, count, every, few, FLAGS, id, IDS, pattern } from './compare.js'
import { pick, rarely, some, text, version } from './compare.js'

// The SDK complains aloud of the odd weights that are tried here.
console.error = () => {}

const opener =
  ({ GrowthBookClient }) =>
  (payload) => {
    // With a payload and no key, the SDK opens no connection.
    const client = new GrowthBookClient().initSync({ payload, streaming: false })
    const { features } = payload
    return {
      names: Object.keys(features),
      source: (name) => features[name],
      close: () => client.destroy(),
      answers(toggles, name, attributes) {
        const { defaultValue, rules = [] } = features[name]
        const values = [
          defaultValue,
          ...rules.flatMap((rule) => [rule.force, ...(rule.variations ?? [])]),
        ].filter((value) => value != null)
        const { value, on } = client.evalFeature(name, { attributes })
        const { id: user_id, userId: own_userId, ...others } = attributes
        const theirs = values.every((one) => typeof one === 'boolean') ? on : value
        return [answerOf(toggles, name, values, { user_id, own_userId, ...others }), theirs]
      },
    }
  }

const on = (attribute, operator, operand) =>
  fc
    .tuple(attribute, operator, operand, rarely(pick(false), pick(true)))
    .map(([key, name, value, negated]) => {
      const inner = name ? { [name]: value } : value
      return { [key]: negated ? { $not: inner } : inner }
    })
const order = pick('$lt', '$lte', '$gt', '$gte')

function filesFor(isNew) {
  const leaf = fc.oneof(
    on(pick('plan', 'org.plan'), pick('', '$eq', '$ne'), rarely(text, pick(null))),
    on(pick('age'), fc.oneof(order, pick('', '$eq', '$ne')), count),
    on(pick('beta'), pick('', '$exists', '$ne'), fc.boolean()),
    on(pick('id', 'userId'), pick('$in', '$nin'), few(pick(...IDS), 3)),
    on(pick('plan', 'groups'), pick('$in', '$nin', '$ini', '$nini'), few(text)),
    on(pick('plan'), pick('$regex', '$regexi'), pattern),
    on(pick('groups'), pick('$all', '$alli'), few(text)),
    on(pick('groups'), pick('$elemMatch'), fc.oneof(every({ $eq: text }), every({ $in: few(text) }))),
    on(
      pick('plan', 'age', 'beta', 'groups', 'org'),
      pick('$type'),
      pick('string', 'number', 'boolean', 'null', 'array', 'object'),
    ),
    on(pick('groups'), pick('$size'), pick(0, 2, { $gt: 0 }, { $ne: 1 })),
    on(pick('groups'), pick(''), few(text, 1)),
    on(
      pick('app'),
      pick('$veq', '$vne', '$vgt', '$vgte', '$vlt', '$vlte'),
      pick('1.2.3', 'v2.0.0', '1.2', '2', '1.2.0+5'),
    ),
    on(pick('id', 'plan'), pick('$inGroup', '$notInGroup'), pick('bare')),
    ...(isNew ? [every({ $savedGroup: every({ id: pick('list', 'rule') }) })] : []),
  )
  const condition = fc.oneof(
    leaf,
    leaf,
    pick({}),
    on(pick('$and', '$or', '$nor'), pick(''), few(leaf)).filter((it) => Array.isArray(Object.values(it)[0])),
    every({ $not: leaf }),
  )
  const share = pick(0, 0.001, 0.1, 0.3333, 0.5, 0.7, 1)
  const range = fc.tuple(share, share).map((pair) => pair.sort())
  const hashing = {
    hashAttribute: pick('id', 'plan', 'userId'),
    hashVersion: pick(1, 2, 2, 3),
    seed: pick('sëed', ''),
  }
  const onParent = pick(
    { value: true },
    { value: false },
    { value: 'a' },
    { value: { $exists: true } },
    { value: { $exists: false } },
    { value: { $in: ['b', 0] } },
    { value: { $ne: 'a' } },
  )
  const feature = (at) =>
    pick([true, false], ['a', 'b', ''], [0, 5, { deep: [1] }, null]).chain((values) => {
      const value = pick(...values)
      const shared = {
        condition,
        ...hashing,
        coverage: share,
        filters: rarely(
          pick(undefined),
          few(
            some(
              {
                seed: pick('filter'),
                ranges: few(range),
                attribute: pick('id', 'plan'),
                hashVersion: pick(1, 2),
              },
              'seed',
              'ranges',
            ),
            1,
          ),
        ),
        parentConditions: few(
          some(
            { id: fc.nat(at).map((n) => `f${n - 1}`), condition: onParent, gate: fc.boolean() },
            'id',
            'condition',
          ),
          1,
        ),
      }
      const forced = some({ ...shared, force: value, range }, 'force')
      const experiment = some(
        {
          ...shared,
          variations: few(value, 3, 3),
          key: pick('trial'),
          weights: pick([0.1, 0.2, 0.7], [0.5, 0.5], [0.34, 0.33, 0.33], [1, 1, 1]),
          ranges: rarely(pick(undefined), few(range, 3, 3)),
          meta: few(some({ passthrough: fc.boolean() }), 3, 3),
          namespace: range.map((edges) => ['space', ...edges]),
        },
        'variations',
      )
      return some({ defaultValue: value, rules: few(fc.oneof(forced, experiment), 3, 1) }, 'rules')
    })
  const groups = {
    list: { type: 'list', attributeKey: 'plan', values: ['pro'] },
    rule: { type: 'condition', condition: { age: { $gt: 1 } } },
  }
  return every({
    features: every(Object.fromEntries(Array.from({ length: FLAGS }, (_, at) => [`f${at}`, feature(at)]))),
    savedGroups: pick({ bare: ['7', 'zoë', 'pro'], ...(isNew && groups) }),
  })
}

const contexts = some({
  id: rarely(id, pick('', 0, 123)),
  userId: id,
  plan: text,
  groups: few(text),
  age: count,
  beta: fc.boolean(),
  app: version,
  org: some({ plan: text }),
})

for (const [title, sdk, options] of [
  ['the SDK', newest, []],
  ['version 1 of the SDK', legacy, ['--old-sdk']],
]) {
  const open = opener(sdk)
  test(`generated flags answer as ${title} does`, (t) =>
    compare(t, { system: 'growthbook', options, files: filesFor(sdk === newest), contexts, open }))

  test(`no id changes the bucket that ${title} gave`, () => {
    const rules = [1, 2].flatMap((hashVersion) => [
      { force: 'forced', coverage: 0.07, hashVersion },
      { variations: ['a', 'b', 'c'], weights: [0.1, 0.2, 0.7], coverage: 0.9, hashVersion, seed: 'é' },
    ])
    const features = { a: { rules: rules.slice(0, 2) }, b: { rules: rules.slice(2) } }
    return compareBuckets('growthbook', { features }, open, (one) => ({ id: one }), options)
  })
}
