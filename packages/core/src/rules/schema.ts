import { LIMITS } from '../limits.js'
import { SCALAR_SCHEMA, type JsonSchema } from './operands.js'
import { OPERATOR_CATALOGUE } from './operators.js'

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
              by: one('The attribute that picks the bucket. Default: user_id.', ref('name')),
              seed: one('Default: the name that the feature was created with.', ref('name')),
            },
          },
        ],
      },
      requires: list('These toggles are on for the same context.', ref('name')),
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
      percentage: { description: 'In steps of 0.001.', type: 'number', minimum: 0, maximum: 100 },
      date: {
        type: 'string',
        pattern:
          '^\\d{4}-\\d\\d-\\d\\d([Tt ]\\d\\d:\\d\\d(:\\d\\d([.,]\\d{1,9})?)? ?([Zz]|[+-]\\d\\d(:?[0-5]\\d)?)?)?$',
        examples: ['2025-12-31', '2025-12-31 17:00', '2025-12-31T17:00:00+01:00'],
      },
      operators: {
        type: 'object',
        additionalProperties: false,
        minProperties: 1,
        properties: Object.fromEntries(
          OPERATOR_CATALOGUE.map(({ name, words, schema }) => [
            name,
            { description: `The attribute ${words} …`, ...schema },
          ]),
        ),
      },
    },
  }
}
