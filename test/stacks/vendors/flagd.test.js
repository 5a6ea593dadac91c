import { test } from 'node:test'
import * as newest from '@openfeature/flagd-core'
import fc from 'fast-check'
import * as legacy from 'flagd-core-legacy'
import { answerOf, compare, compareBuckets, count, every, few, FLAGS, id, IDS } from './compare.js'
import { pick, rarely, SILENT, some, text, version } from './compare.js'

// flagd-core is the evaluator alone, and has no connection.
const opener =
  ({ FlagdCore }) =>
  (file) => {
    const core = new FlagdCore(undefined, SILENT)
    core.setConfigurations(JSON.stringify(file))
    return {
      names: Object.keys(file.flags),
      source: (name) => file.flags[name],
      answers(toggles, name, context) {
        const values = Object.values(file.flags[name].variants)
        const type = typeof values[0]
        const { value } = core.resolve(type, name, type === 'boolean' ? false : null, context, SILENT)
        const { targetingKey: user_id, ...others } = context
        return [answerOf(toggles, name, values, { user_id, ...others }), value]
      },
    }
  }

const call = (operator, ...args) =>
  fc.tuple(operator, ...args).map(([name, ...values]) => ({ [name]: values }))
const attribute = (...names) => pick(...names).map((name) => ({ var: name }))
const equality = pick('==', '!=', '===', '!==')
const order = pick('<', '<=', '>', '>=')
const leaf = fc.oneof(
  call(equality, attribute('plan', 'org.plan', ['plan', 'pro']), text),
  call(equality, attribute('beta'), fc.boolean()),
  call(fc.oneof(equality, order), attribute('age', ['age', 18]), count),
  call(order, count, attribute('age')),
  call(pick('<', '<='), count, attribute('age'), count),
  call(order, attribute('$flagd.timestamp'), pick(1e9, 4e9)),
  call(pick('in'), attribute('plan', 'targetingKey'), few(fc.oneof(text, pick(...IDS)), 3)),
  call(pick('in'), pick('pro', '@example', 'zoë'), attribute('plan', 'groups')),
  call(pick('starts_with', 'ends_with'), attribute('plan'), pick('pr', '.com', 'ë')),
  call(pick('sem_ver'), attribute('app'), pick('=', '!=', '<', '<=', '>', '>=', '^', '~'), version),
  call(pick('!', '!!'), attribute('beta', 'plan', 'age')),
)
const condition = fc.oneof(
  leaf,
  leaf,
  call(pick('and', 'or'), leaf, leaf),
  call(pick('!'), leaf),
  pick({ $ref: 'shared' }),
)
const name = rarely(pick('true', 'false', 'third'), pick('unknown'))
const fractional = fc
  .tuple(
    pick(
      [],
      [{ var: 'plan' }],
      [{ cat: [{ var: '$flagd.flagKey' }, { var: 'plan' }] }],
      [{ cat: ['sëed', { var: 'targetingKey' }] }],
    ),
    few(
      fc.oneof(
        fc.tuple(name),
        fc.tuple(
          rarely(name, pick({ if: [{ var: 'beta' }, 'third', 'true'] })),
          rarely(pick(0, 1, 2, 25, 50), pick({ if: [{ var: 'age' }, 10, 0] })),
        ),
      ),
      3,
      1,
    ),
  )
  .map(([by, shares]) => ({ fractional: [...by, ...shares, ['false', 25]] }))
const result = fc.oneof(name, fractional, pick(null, true))
const branch = call(pick('if'), condition, result, result)
const flag = every({
  state: rarely(pick('ENABLED'), pick('DISABLED')),
  variants: pick(
    { true: true, false: false, third: true },
    { true: 'a', false: 'b', third: 'c' },
    { true: 1, false: 0, third: 2.5 },
  ),
  defaultVariant: pick('true', 'false', 'third'),
  targeting: fc.oneof(
    condition,
    fractional,
    branch,
    call(pick('if'), condition, result),
    call(pick('if'), condition, branch, condition, result, result),
    attribute('beta', 'plan'),
  ),
})
const files = every({
  flags: every(Object.fromEntries(Array.from({ length: FLAGS }, (_, at) => [`f${at}`, flag]))),
  $evaluators: every({ shared: leaf }),
})
const contexts = some({
  targetingKey: rarely(id, pick('')),
  plan: text,
  groups: few(text),
  age: count,
  beta: fc.boolean(),
  app: rarely(version, pick('01.2.3', '22.04', 'V2')),
  org: some({ plan: text }),
})

for (const [title, sdk, options] of [
  ['the SDK', newest, []],
  ['version 1 of the SDK', legacy, ['--old-sdk']],
]) {
  const open = opener(sdk)
  test(`generated flags answer as ${title} does`, (t) =>
    compare(t, { system: 'flagd', options, files, contexts, open }))

  test(`no id changes the bucket that ${title} gave`, () => {
    const made = (variants, ...weights) => ({
      state: 'ENABLED',
      variants,
      defaultVariant: 'a',
      targeting: {
        fractional: [
          ['a', weights[0]],
          ['b', weights[1]],
        ],
      },
    })
    const flags = {
      thirds: made({ a: true, b: false }, 1, 2),
      whole: made({ a: false, b: true }, 37, 63),
      text: made({ a: 'a', b: 'b' }, 3, 4),
    }
    return compareBuckets('flagd', { flags }, open, (targetingKey) => ({ targetingKey }), options)
  })
}
