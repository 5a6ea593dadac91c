// The 64 evaluation examples of OpenFeature's `evaluation_v2.feature`: the same questions, asked of flags of our own.
import { OpenFeature } from '@openfeature/server-sdk'
import { createToggleApi } from '@togglery/core'
import { ToggleryProvider } from '@togglery/openfeature'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'

const KINDS = [
  { kind: 'boolean', type: 'Boolean', usual: true, zero: false },
  { kind: 'text', type: 'String', usual: 'welcome', zero: '', fallback: 'unset' },
  { kind: 'whole', type: 'Number', usual: 25, zero: 0, fallback: 3 },
  { kind: 'fraction', type: 'Number', usual: 0.75, zero: 0, fallback: 0.25 },
  {
    kind: 'object',
    type: 'Object',
    usual: { columns: 3, title: 'News' },
    zero: {},
    fallback: { columns: 1 },
  },
]
const STAFF = { email: 'staff@example.com' }
const toAll = (variant) => ({ when: {}, serve: { variant } })

const toggles = createToggleApi({ logger: { warn() {}, error() {} } })
const client = OpenFeature.getClient('specification')

beforeAll(async () => {
  const flags = KINDS.flatMap(({ kind, usual, zero }) => {
    const variants = [
      { name: 'zero', weight: 1, value: zero },
      { name: 'usual', weight: 0, value: usual },
    ]
    return [
      { name: kind, rules: [toAll('usual')] },
      { name: `${kind}_zero`, rules: [toAll('zero')] },
      { name: `${kind}_targeted`, rules: [{ when: { custom: STAFF }, serve: { variant: 'zero' } }] },
      { name: `${kind}_disabled`, enabled: false },
    ].map((flag) => ({ enabled: true, variants, ...flag }))
  })
  const audience = {
    name: 'audience',
    enabled: true,
    variants: [
      { name: 'outside', weight: 1 },
      { name: 'inside', weight: 0 },
    ],
    rules: [
      {
        when: { custom: { ...STAFF, customer: { is: false }, age: { gt: 17 } } },
        serve: { variant: 'inside' },
      },
    ],
  }
  await toggles.features.import([...flags, audience])
  await OpenFeature.setProviderAndWait('specification', new ToggleryProvider(toggles))
})
afterAll(() => OpenFeature.clearProviders().then(() => toggles.close()))

const error = (value, errorCode) => ({ value, reason: 'ERROR', errorCode })

/** Each is: what it is about, the type, key, default and context of the question, and what the answer must have. */
const MET = [
  ...KINDS.flatMap(({ kind, type, usual, zero, fallback }) => {
    const [unlikeUsual, unlikeZero] = [fallback ?? false, fallback ?? true]
    const unmatched = { value: zero, reason: 'DEFAULT' }
    return [
      ['its value', kind, unlikeUsual, {}, { value: usual }],
      ['its variant', kind, unlikeUsual, {}, { variant: 'usual' }],
      [
        'all details',
        kind,
        unlikeUsual,
        {},
        { flagKey: kind, value: usual, variant: 'usual', reason: 'STATIC' },
      ],
      ['an empty value', `${kind}_zero`, unlikeZero, {}, { value: zero, reason: 'STATIC' }],
      ['a match', `${kind}_targeted`, unlikeZero, STAFF, { value: zero, reason: 'TARGETING_MATCH' }],
      ['no match', `${kind}_targeted`, unlikeZero, { email: 'guest@example.com' }, unmatched],
      ['no context', `${kind}_targeted`, unlikeZero, {}, unmatched],
      ['a null attribute', `${kind}_targeted`, unlikeZero, { email: null }, unmatched],
      ['disabled', `${kind}_disabled`, unlikeUsual, {}, { value: unlikeUsual, reason: 'DISABLED' }],
      ['missing', 'absent', unlikeUsual, {}, error(unlikeUsual, 'FLAG_NOT_FOUND')],
    ].map(([about, ...question]) => [`${kind}: ${about}`, type, ...question])
  }),
  ['text of a boolean', 'String', 'boolean', 'unset', {}, error('unset', 'TYPE_MISMATCH')],
  ['a number of a text', 'Number', 'text', 3, {}, error(3, 'TYPE_MISMATCH')],
  ['an object of a text', 'Object', 'text', {}, {}, error({}, 'TYPE_MISMATCH')],
  ['a text default for a boolean', 'String', 'boolean', 'x', {}, { value: 'x', errorCode: 'TYPE_MISMATCH' }],
  ['a whole default for a boolean', 'Number', 'boolean', 3, {}, { value: 3, errorCode: 'TYPE_MISMATCH' }],
  [
    'a fraction default for a boolean',
    'Number',
    'boolean',
    0.5,
    {},
    { value: 0.5, errorCode: 'TYPE_MISMATCH' },
  ],
  [
    'several attributes',
    'String',
    'audience',
    '',
    { ...STAFF, role: 'admin', age: 40, customer: false },
    { value: 'inside', reason: 'TARGETING_MATCH' },
  ],
  ['a structure', 'Object', 'object', {}, {}, { value: { columns: 3, title: 'News' }, reason: 'STATIC' }],
  [
    'the message of an error',
    'Boolean',
    'absent',
    false,
    {},
    { reason: 'ERROR', errorMessage: expect.stringContaining('flag absent not found') },
  ],
]

/** The manual lists these. Here they have the answer that it gives. */
const UNMET = [
  ['a boolean of a text is no mismatch', 'Boolean', 'text', false, {}, { value: true, reason: 'STATIC' }],
  ['a boolean default for a text is none', 'Boolean', 'text', false, {}, { errorCode: undefined }],
  ['a boolean is never CACHED', 'Boolean', 'boolean', false, {}, { reason: 'STATIC' }],
  ['a text is never CACHED', 'String', 'text', '', {}, { reason: 'STATIC' }],
  [
    'metadata is not free',
    'Boolean',
    'boolean',
    true,
    {},
    { flagMetadata: { active: true, provider: 'repository' } },
  ],
]

describe.each([
  ['as the specification has it', MET],
  ['unlike the specification', UNMET],
])('%s', (_title, examples) => {
  test.each(examples)('%s', async (_about, type, key, fallback, context, expected) => {
    const ask = () => client[`get${type}Details`](key, fallback, context)
    for (const details of [await ask(), await ask()])
      expect(Object.fromEntries(Object.keys(expected).map((field) => [field, details[field]]))).toEqual(
        expected,
      )
  })
})
