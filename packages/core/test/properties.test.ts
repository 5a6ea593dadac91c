import {
  createToggleApi,
  describeConditions,
  MemoryFeatureRepository,
  validateConditions,
} from '@togglery/core'
import { createGate } from '@togglery/core/adapter'
import Ajv from 'ajv'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import schema from '../conditions.schema.json' with { type: 'json' }
import { isOn, variantOf } from './reference.js'
import { wrapping } from './support.js'

// Few values, so that rules and contexts meet often.
const few = (item) => fc.array(item, { maxLength: 3 })
const some = (fields, most = 2) =>
  fc
    .subarray(Object.keys(fields), { maxLength: most })
    .chain((keys) =>
      fc.record(Object.fromEntries(keys.map((key) => [key, fields[key]])), { noNullPrototype: true }),
    )
const word = fc.constantFrom('a', 'ab', 'b', 'É')
const id = fc.constantFrom(0, 1, '1', '2', 'josé')
const numeric = fc.constantFrom(-1, 0, 1, 1.5, '1', '1e1')
const version = fc.constantFrom(
  '1.0.0',
  '1.10.0',
  '1.2.0+b',
  '1.0.0-a',
  '1.0.0-a.2',
  '1.0.0-a.10',
  '1.0.0-a.b',
  '1.0.0-1',
)
const scalar = fc.oneof(word, numeric, fc.boolean(), fc.constant(null))
const texts = fc.oneof(word, few(word))
const range = fc
  .array(fc.tuple(fc.constantFrom('', '=', '<', '<=', '>', '>='), version), { minLength: 1, maxLength: 2 })
  .map((terms) => terms.map((term) => term.join('')).join(' '))
const operators = some({
  in: few(scalar),
  gt: numeric,
  gte: numeric,
  lt: numeric,
  lte: numeric,
  starts_with: texts,
  ends_with: texts,
  contains: texts,
  semver: range,
  is: fc.oneof(word, few(numeric)),
  exists: fc.boolean(),
}).filter((test) => Object.keys(test).length > 0)
const attributeTest = fc.oneof(scalar, operators, operators)
const percentage = fc.oneof(
  fc.constantFrom(0, 100),
  fc.integer({ min: 0, max: 100_000 }).map((steps) => steps / 1000),
)
const date = fc.constantFrom(
  '2025-05-31',
  '2025-06-01',
  '2025-06-02',
  '2025-06-01 12:00',
  '2025-06-01T12:00:01',
)

function conditions(earlier, depth = 2) {
  const inner = depth > 0 && conditions(earlier, depth - 1)
  return some({
    environments: few(word),
    user_roles: few(word),
    user_ids: few(id),
    start_date: date,
    end_date: date,
    custom: some({ x: attributeTest, toString: attributeTest }),
    rollout: fc.oneof(
      percentage,
      fc.record(
        { percentage, by: fc.constant('x'), seed: word },
        { requiredKeys: ['percentage'], noNullPrototype: true },
      ),
    ),
    requires: few(
      fc.constantFrom(
        'missing',
        ...earlier,
        ...earlier.slice(0, 1).map((name) => ({ name, variant: 'two' })),
      ),
    ),
    ...(inner && { any: few(inner), all: few(inner), not: inner }),
  })
}

const entity = fc.record({ type: fc.constantFrom('user', 'team'), id })
const mostly = (value) => fc.constantFrom(value, value, value, value, !value)
const serve = fc.constantFrom(
  'on',
  'off',
  { variant: 'two' },
  {
    split: [
      { variant: 'two', weight: 3 },
      { variant: 'one', weight: 1 },
    ],
    seed: 'b',
  },
)
const NAMES = ['f0', 'f1', 'f2']
const features = fc.tuple(
  ...NAMES.map((name, index) =>
    fc.record({
      name: fc.constant(name),
      enabled: mostly(true),
      killed: mostly(false),
      conditions: conditions(NAMES.slice(0, index)),
      variants: fc.constant([
        { name: 'one', weight: 1 },
        { name: 'two', weight: 2 },
      ]),
      rules: fc.oneof(
        fc.constant([]),
        few(fc.record({ when: conditions(NAMES.slice(0, index), 0), serve }, { noNullPrototype: true })),
      ),
      grants: fc.array(entity, { maxLength: 1 }),
    }),
  ),
)
const odd = fc.oneof(
  fc.constantFrom(NaN, Infinity, '', 1n, Symbol(), 'v1.0.0', '9'.repeat(100_000), () => 1),
  fc.anything({ maxDepth: 1, withNullPrototype: true, withDate: true }),
)
const orOdd = (usual) => fc.oneof({ weight: 5, arbitrary: usual }, odd)
const attribute = orOdd(fc.oneof(scalar, version))
const context = fc.record(
  { user_id: orOdd(id), userId: id, role: orOdd(texts), entities: orOdd(few(orOdd(entity))), x: attribute },
  { requiredKeys: [] },
)

function passesGate(name, scope) {
  try {
    return createGate(name, true, 404, { 404: 'Not Found' })(scope) === undefined
  } catch (error) {
    if (error.code !== 'GATE_CLOSED') throw error
    return false
  }
}

test('compiled rules equal the reference interpreter, and every way of asking agrees', async () => {
  const world = { environment: 'a', now: Date.parse('2025-06-01T12:00Z') }
  const seen = { true: 0, false: 0 }
  const property = fc.asyncProperty(
    features,
    fc.array(context, { minLength: 6 }),
    async (features, contexts) => {
      const errors = []
      const logger = { warn() {}, error: ({ err }) => errors.push(err) }
      const repository = new MemoryFeatureRepository()
      const options = { environment: world.environment, clock: () => world.now, logger }
      const toggles = createToggleApi({ ...options, repository })
      await toggles.features.import(features)
      const wrapped = createToggleApi({ ...options, ...wrapping(repository) })
      const overridable = createToggleApi({
        ...options,
        repository,
        providers: [{ driver: 'querystring' }, { driver: 'session' }, { driver: 'repository' }],
      })
      await Promise.all([wrapped.ready(), overridable.ready()])
      for (const context of contexts) {
        const all = toggles.getToggles(context)
        const scope = toggles.scope({ context })
        for (const name of NAMES) {
          const expected = isOn(name, { ...world, features, context })
          const { active, variant, cause, rules, orderedRules } = JSON.parse(
            JSON.stringify(toggles.explain(name, context)),
          )
          const servedOff = orderedRules?.some(({ served, serve }) => served && serve === 'off')
          const byRules = cause === 'conditions' ? rules.every(({ holds }) => holds) && !servedOff : expected
          const answers = [
            toggles.isActive(name, context),
            all.get(name),
            scope.isActive(name),
            active,
            byRules,
            variant !== undefined,
            toggles.features.isEnabled(name, context),
            scope.features.isEnabled(name),
            toggles.scope({ context: { other: 1 } }).isActive(name, context),
            toggles.provider('repository').getToggles(context).get(name),
            await toggles.isActiveAsync(name, context),
            passesGate(name, toggles.scope({ context: () => context })),
            overridable.scope({ context, query: 'page=2', session: {} }).isActive(name),
            wrapped.isActive(name, context),
            wrapped.scope({ context }).isActive(name),
          ]
          expect(answers).toEqual(answers.map(() => expected))
          const variants = [
            variant,
            toggles.variant(name, context),
            scope.variant(name),
            wrapped.variant(name, context),
          ]
          const expectedVariant = variantOf(name, { ...world, features, context })
          expect(variants.map((given) => given?.name)).toEqual(variants.map(() => expectedVariant))
          const viaWrapper = JSON.parse(JSON.stringify(wrapped.explain(name, context)))
          expect([viaWrapper.cause, viaWrapper.rules]).toEqual([cause, rules])
          seen[expected]++
        }
      }
      await Promise.all([toggles, wrapped, overridable].map((api) => api.close()))
      expect(errors).toEqual([])
    },
  )
  await fc.assert(property, { seed: 4, numRuns: 500 })
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(2000)
}, 180_000)

const fitsSchema = new Ajv().compile(schema)

test('a rule survives JSON unchanged, fits the JSON Schema, and can be put into words', () => {
  const property = fc.property(conditions(NAMES), (rule) => {
    expect(JSON.parse(JSON.stringify(validateConditions(rule)))).toEqual(rule)
    expect(fitsSchema(rule)).toBe(true)
    expect(describeConditions(rule)).toMatch(/^when |^for everyone$/)
  })
  fc.assert(property, { seed: 5, numRuns: 500 })
})

test.each([
  { user_role: [] },
  { user_roles: [' a'] },
  { rollout: 101 },
  { rollout: { by: 'x' } },
  { end_date: '01/02/2025' },
  { not: { custom: { a: [1] } } },
  { any: [{ custom: { a: { gt: 'x' } } }] },
])('the JSON Schema and the validator both refuse %j', (rule) => {
  expect(fitsSchema(rule)).toBe(false)
  expect(() => validateConditions(rule)).toThrow()
})
