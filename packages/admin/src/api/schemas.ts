import { LIMITS } from '@togglery/core'
import { conditionsSchema, FEATURE_STATES } from '@togglery/core/adapter'
import type { Schema } from '../http/route.js'

type Fields = Record<string, Schema>

export const ref = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` })
export const listOf = (items: Schema): Schema => ({ type: 'array', items })
export const object = (required: Fields, optional: Fields = {}): Schema => ({
  type: 'object',
  properties: { ...required, ...optional },
  required: Object.keys(required),
})
const orNull = (schema: Schema): Schema => ({ anyOf: [schema, { type: 'null' }] })
const oneOf = (...values: readonly string[]): Schema => ({ type: 'string', enum: values })

const TEXT = { type: 'string' }
const FLAG = { type: 'boolean' }
const COUNT = { type: 'integer', minimum: 0 }
const NUMBER = { type: 'number' }
const ID = { type: ['string', 'number'] }
const INTERVAL = orNull({ ...listOf(NUMBER), minItems: 2, maxItems: 2 })
const VARIANT = object({ name: TEXT }, { value: {} })
const RESULTS = { on: COUNT, off: COUNT, unknown: COUNT }

export const TEXTS = listOf(TEXT)
export const NAME = { type: 'string', minLength: 1, maxLength: LIMITS.nameLength }
export const NEXT = {
  type: ['integer', 'null'],
  description: 'Where the next page starts. Null on the last.',
}
export const FEATURE = { schema: ref('Feature') }
export const STALE_KINDS = ['never_checked', 'not_checked', 'always_on', 'always_off', 'undefined']

export const paged = (key: string, item: Schema, more: Fields = {}) =>
  object({ [key]: listOf(item), total: COUNT, offset: COUNT, next: NEXT, ...more })

const FIELDS: Fields = {
  enabled: FLAG,
  killed: FLAG,
  conditions: ref('Conditions'),
  variants: listOf(object({ name: NAME, weight: COUNT }, { value: {} })),
  description: { ...TEXT, maxLength: LIMITS.textLength },
  tags: listOf(NAME),
  goal: orNull(NAME),
  sampleSize: orNull({ type: 'integer', minimum: 1 }),
}

const RULES = {
  ...listOf(ref('OrderedRule')),
  maxItems: LIMITS.rules,
  description: 'What those who have the feature get. The first rule whose `when` holds serves.',
}

export const PATCH_FIELDS: Fields = {
  ...FIELDS,
  rules: RULES,
  offVariant: { ...orNull(NAME), description: 'The variant whose value is given while the feature is off.' },
}

const RELEASE_PLAN: Fields = {
  steps: { ...listOf(NUMBER), description: 'Rising percentages. After the last comes 100.' },
  hold: { ...NUMBER, description: 'Seconds that each step lasts at least.' },
  minUsers: { ...COUNT, description: 'Users who must have had the feature in a step.' },
  slow: { ...NUMBER, description: 'Milliseconds after which a request has failed.' },
  guard: { ...FLAG, description: 'False: it goes by the clock alone, and never rolls back.' },
}

export const RELEASE_OPTIONS: Fields = {
  ...RELEASE_PLAN,
  startAt: { ...TEXT, description: 'Written as for `start_date`. Without it, the release starts now.' },
}

const SIDES = { on: ref('Outcomes'), off: ref('Outcomes') }

/** A split picks its buckets as a rollout does. */
const bucketing = (key: string) => ref(`Conditions/properties/rollout/anyOf/1/properties/${key}`)
const closed = (schema: Schema): Schema => ({ ...schema, additionalProperties: false })

const GRANTS = object({ count: COUNT, entities: listOf(ref('Entity')) })
const OFREP_ERROR = { errorCode: TEXT, errorDetails: TEXT }

export const SCHEMAS: Fields = {
  Conditions: conditionsSchema('#/components/schemas/Conditions'),
  OrderedRule: closed(object({ when: ref('Conditions'), serve: ref('Serve') })),
  Serve: {
    anyOf: [
      oneOf('on', 'off'),
      closed(object({ variant: NAME })),
      closed(
        object(
          { split: listOf(closed(object({ variant: NAME, weight: COUNT }))) },
          { by: bucketing('by'), seed: bucketing('seed'), hash: bucketing('hash'), layout: ref('Layout') },
        ),
      ),
    ],
  },
  Layout: {
    ...object({ total: COUNT, ranges: listOf({ type: 'array', prefixItems: [NAME, NUMBER] }) }),
    description: 'Keeps users in their variants when weights change. Pass it back as it is, or leave it out.',
  },
  Context: {
    ...object({}, { user_id: ID, role: { anyOf: [TEXT, TEXTS] }, entities: listOf(ref('Entity')) }),
    additionalProperties: true,
  },
  Entity: object({ type: NAME, id: ID }),
  Run: object({ id: TEXT, goal: TEXT, by: TEXT, seed: TEXT, startedAt: TEXT, endedAt: orNull(TEXT) }),
  StoredFeature: object(
    {
      name: NAME,
      ...FIELDS,
      seed: TEXT,
      runs: listOf(ref('Run')),
      revision: COUNT,
      createdAt: orNull(TEXT),
      updatedAt: orNull(TEXT),
    },
    {
      rules: RULES,
      offVariant: NAME,
      release: ref('Release'),
      assignment: object({ by: bucketing('by'), seed: TEXT }, { layout: ref('Layout') }),
    },
  ),
  Feature: {
    allOf: [
      ref('StoredFeature'),
      object(
        {
          state: oneOf(...FEATURE_STATES),
          grantCount: COUNT,
          inherited: ref('Conditions'),
          problem: orNull(TEXT),
          overriddenBy: orNull(TEXT),
        },
        { stale: ref('Stale') },
      ),
    ],
  },
  Release: object({
    id: TEXT,
    state: oneOf('scheduled', 'running', 'paused', 'done', 'rolled_back'),
    ...RELEASE_PLAN,
    startAt: orNull(TEXT),
    percentage: NUMBER,
    stages: listOf(object({ id: TEXT, percentage: NUMBER, at: TEXT, byHand: FLAG })),
    reason: orNull(TEXT),
  }),
  Outcomes: object({ requests: COUNT, failed: COUNT }),
  ReleaseProgress: object({
    release: ref('Release'),
    waitingFor: orNull(
      oneOf('start', 'person', 'outcomes', 'ids', 'users', 'others', 'clients', 'hold', 'process', 'store'),
    ),
    summary: TEXT,
    next: orNull(NUMBER),
    secondsLeft: NUMBER,
    users: COUNT,
    ...SIDES,
    series: listOf(object({ at: TEXT, percentage: NUMBER, ...SIDES })),
  }),
  Change: object(
    {
      revision: COUNT,
      at: TEXT,
      actor: orNull(TEXT),
      reason: orNull(TEXT),
      action: TEXT,
      name: NAME,
      before: orNull(ref('StoredFeature')),
      after: orNull(ref('StoredFeature')),
      granted: GRANTS,
      revoked: GRANTS,
    },
    { reverts: COUNT },
  ),
  Rule: object(
    { path: TEXT, holds: FLAG, expected: {}, text: TEXT },
    { actual: {}, bucket: NUMBER, rules: listOf(ref('Rule')) },
  ),
  Explanation: object(
    {
      name: TEXT,
      active: FLAG,
      reason: TEXT,
      cause: oneOf(
        'undefined',
        'provider',
        'killed',
        'grant',
        'disabled',
        'enabled',
        'conditions',
        'broken',
        'error',
      ),
      rules: listOf(ref('Rule')),
      trace: listOf(object({ provider: TEXT }, { active: FLAG })),
    },
    {
      provider: TEXT,
      variant: VARIANT,
      offVariant: VARIANT,
      orderedRules: listOf(
        object({ index: COUNT, served: FLAG, serve: ref('Serve'), rules: listOf(ref('Rule')) }),
      ),
      warnings: TEXTS,
    },
  ),
  ProvidedToggle: object({ name: TEXT, active: FLAG, provider: orNull(TEXT) }),
  Usage: object({
    name: TEXT,
    ...RESULTS,
    variants: listOf(object({ name: TEXT, count: COUNT })),
    hours: listOf(object({ at: TEXT, ...RESULTS })),
  }),
  Stale: object({ name: TEXT, kind: oneOf(...STALE_KINDS), since: orNull(TEXT), reason: TEXT }),
  ExperimentResult: object({
    run: ref('Run'),
    variants: listOf(
      object({
        name: TEXT,
        weight: COUNT,
        units: COUNT,
        conversions: COUNT,
        rate: orNull(NUMBER),
        rateInterval: INTERVAL,
        lift: orNull(NUMBER),
        liftInterval: { ...orNull(listOf(orNull(NUMBER))), description: 'A null end is unbounded.' },
        pValue: orNull(NUMBER),
      }),
    ),
    sampleSize: COUNT,
    sampleRatio: object({ pValue: NUMBER, mismatch: FLAG }),
    outcome: oneOf('collecting', 'unfinished', 'mismatch', 'winner', 'no_difference'),
    winner: orNull(TEXT),
    verdict: TEXT,
  }),
  StoreComparison: object({ provider: TEXT, known: COUNT, stored: COUNT, missing: COUNT }),
  StoreStatus: object(
    {
      provider: TEXT,
      state: oneOf('loading', 'ok', 'away'),
      source: oneOf('none', 'snapshot', 'store'),
      revision: COUNT,
      features: COUNT,
      syncedAt: orNull(TEXT),
      push: FLAG,
      error: orNull(object({ code: TEXT, message: TEXT })),
    },
    { lostChanges: object({ message: TEXT, revisions: listOf(COUNT), features: TEXTS, at: TEXT }) },
  ),
  WebhookStatus: object({
    host: TEXT,
    format: oneOf('json', 'slack'),
    state: oneOf('ok', 'failing'),
    error: orNull(TEXT),
    failingSince: orNull(TEXT),
    pending: COUNT,
  }),
  Status: object(
    {
      ready: FLAG,
      healthy: FLAG,
      environment: TEXT,
      timeZone: TEXT,
      providers: listOf(object({ name: TEXT, driver: TEXT })),
      stores: listOf(ref('StoreStatus')),
      actor: TEXT,
      access: oneOf('read', 'write'),
      store: orNull(TEXT),
      analytics: FLAG,
    },
    { webhooks: listOf(ref('WebhookStatus')) },
  ),
  Problem: object({ type: TEXT, title: TEXT, status: COUNT, code: TEXT, detail: TEXT }, { path: TEXT }),
  OfrepSuccess: object(
    { key: TEXT, reason: oneOf('STATIC', 'TARGETING_MATCH', 'SPLIT', 'DEFAULT', 'DISABLED') },
    { value: {}, variant: TEXT, metadata: object({ active: FLAG, provider: TEXT }) },
  ),
  OfrepStream: object({ type: oneOf('sse'), endpoint: object({ requestUri: TEXT }, { origin: TEXT }) }),
  OfrepFailure: object(OFREP_ERROR, { key: TEXT }),
}
