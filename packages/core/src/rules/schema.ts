import { LIMITS } from '../limits.js'
import { DATE_SCHEMA } from './dates.js'
import { HASH_NAMES } from './hashes/index.js'
import { SCALAR_SCHEMA, type JsonSchema } from './operands.js'
import { OPERATOR_CATALOGUE } from './catalogue.js'

/**
 * The JSON Schema (draft 7) of conditions, as in `conditions.schema.json`.
 *
 * @param root where it stands in a larger document, such as `#/components/schemas/Conditions`
 */
export function conditionsSchema(root = '#'): JsonSchema {
  const self = { $ref: root }
  const ref = (name: string) => ({ $ref: `${root}/definitions/${name}` })
  const one = (description: string, schema: JsonSchema) => ({ description, allOf: [schema] })
  const list = (description: string, items: JsonSchema) => ({ description, type: 'array', items })
  const safe = { type: 'number', minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER }
  return {
    title: 'Togglery conditions',
    description:
      'When an enabled feature is on. Every key must hold, a missing attribute fails its test, and an empty list matches no one.',
    type: 'object',
    additionalProperties: false,
    properties: {
      environments: list("The API's environment is listed.", ref('name')),
      user_roles: list('A role of the context is listed.', ref('name')),
      user_ids: list("The context's user_id is listed. Ids compare as text.", { anyOf: [ref('name'), safe] }),
      start_date: one("From then on. Without an offset, in the API's timeZone.", ref('date')),
      end_date: one('Until then. Without a time, that whole day is included.', ref('date')),
      custom: {
        description: 'For each attribute of the context: a value that it must strictly equal, or operators.',
        type: 'object',
        propertyNames: ref('name'),
        additionalProperties: { anyOf: [SCALAR_SCHEMA, ref('operators')] },
      },
      rollout: {
        description: 'The bucket is below the percentage.',
        anyOf: [
          ref('percentage'),
          {
            type: 'object',
            additionalProperties: false,
            required: ['percentage'],
            properties: {
              percentage: ref('percentage'),
              by: one(
                'The attribute that picks the bucket; of several, the first that is present. Default: user_id.',
                ref('names'),
              ),
              seed: one('Default: the name that the feature was created with.', {
                anyOf: [ref('name'), { const: '' }],
              }),
              hash: { description: "Another system's buckets.", enum: HASH_NAMES },
            },
          },
        ],
      },
      requires: list('These toggles are on for the same context.', {
        anyOf: [
          ref('name'),
          {
            type: 'object',
            additionalProperties: false,
            required: ['name', 'variant'],
            properties: { name: ref('name'), variant: ref('names') },
          },
        ],
      }),
      any: list('At least one of these holds.', self),
      all: list('Each of these holds.', self),
      not: one('This does not hold.', self),
    },
    definitions: {
      name: {
        type: 'string',
        minLength: 1,
        maxLength: LIMITS.nameLength,
        not: { pattern: '^\\s|\\s$|[\\u0000-\\u001f\\u007f-\\u009f]' },
      },
      names: { anyOf: [ref('name'), { type: 'array', minItems: 1, items: ref('name') }] },
      percentage: { description: 'In steps of 0.001.', type: 'number', minimum: 0, maximum: 100 },
      date: DATE_SCHEMA,
      operators: {
        type: 'object',
        additionalProperties: false,
        minProperties: 1,
        properties: Object.fromEntries(
          OPERATOR_CATALOGUE.map(({ name, kind, words, schema }) => {
            const nested = { allOf: [ref('operators')], type: 'object', properties: { [name]: false } }
            const description = kind === 'modifier' ? `The others hold ${words}.` : `The attribute ${words} …`
            return [name, { description, ...(kind === 'operators' ? nested : schema) }]
          }),
        ),
        dependencies: {
          ignore_case: {
            anyOf: OPERATOR_CATALOGUE.filter(({ foldsCase }) => foldsCase).map(({ name }) => ({
              required: [name],
            })),
          },
        },
      },
    },
  }
}
