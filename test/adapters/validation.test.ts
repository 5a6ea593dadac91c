import { validateToggleRules as validateWith } from '@togglery/core'
import { requiredIfFeature, validateToggleRules } from '@togglery/core/node'
import { fakeToggles } from '@togglery/core/testing'
import { body as field } from 'express-validator'
import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { ready, thrownBy } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS } from './frameworks.ts'

const BLANK = [{}, { phone: null }, { phone: '' }, { phone: ' \t' }, { phone: [] }]
const FILLED = [{ phone: '555' }, { phone: 0 }, { phone: false }, { phone: ['555'] }]

const zodFields = (result) => result.error?.issues.map(({ path }) => path.join('.')) ?? []
// Zod 4 skips the refinements of an optional field that is absent, so these are the two forms that the docs give.
const schemaOf = (check) => z.object({ phone: z.unknown().default('').refine(check) })
const piped = z.object({
  phone: z
    .unknown()
    .optional()
    .pipe(z.custom(requiredIfFeature('Require phone'))),
})

// Built once, outside any request, as an application would.
const schema = schemaOf(requiredIfFeature('Require phone'))
const chain = field('phone').custom(requiredIfFeature('Require phone'))

const FORMS = {
  'Zod with requiredIfFeature': ({ body }) => zodFields(schema.safeParse(body)),
  'Zod with a pipe': ({ body }) => zodFields(piped.safeParse(body)),
  'async Zod with requiredIfFeature': async ({ body }) => zodFields(await schema.safeParseAsync(body)),
  'Zod with scope.requiredIf': ({ body, toggles }) =>
    zodFields(schemaOf(toggles.requiredIf('Require phone')).safeParse(body)),
  'express-validator': async ({ body }) => (await chain.run({ body })).array().map(({ path }) => path),
  'a rule string': ({ body }) =>
    Object.keys(validateToggleRules(body, { phone: 'required_if_feature:Require phone,on' })),
}

describe.each(FRAMEWORKS)('a toggled required field on $name', (framework) => {
  test.each(Object.keys(FORMS))('%s requires it of those users alone who have the toggle', async (form) => {
    const { toggles, features } = await ready()
    await features.enable('Require phone', { user_ids: [7] })
    const { url } = await framework.serve(
      framework.toggleMiddleware(toggles, { context: byHeader }),
      framework.json(),
      framework.handler(FORMS[form]),
    )
    const failed = async (id, data) => {
      const headers = { ...asUser(id), 'content-type': 'application/json' }
      return (await fetch(url, { method: 'POST', headers, body: JSON.stringify(data) })).json()
    }
    for (const data of BLANK)
      expect([data, await failed(7, data), await failed(8, data)]).toEqual([data, ['phone'], []])
    for (const data of FILLED) expect([data, await failed(7, data)]).toEqual([data, []])
  })
})

describe('rule strings', () => {
  const toggles = fakeToggles({ yes: true, no: false, 'a,b|c': true })
  const ON = 'required_if_feature:yes'
  const failing = (data, rules) => Object.keys(validateToggleRules(data, rules, toggles))

  test('errors come by field, and name no toggle', () => {
    expect(validateWith({ name: 'x' }, { name: ON, phone: [ON, ON] }, toggles)).toEqual({
      phone: ['The phone field is required.'],
    })
  })

  test.each([
    ['required_if_feature:yes', true],
    ['required_if_feature:yes,off', false],
    ['required_if_feature:no', false],
    ['required_if_feature:no,0', true],
    [' required_if_feature: no , FALSE ', true],
    ['required_if_feature:a,b|c,on', true],
    ['required_if_feature:no,on|required_if_feature:yes,on', true],
    [['required_if_feature:no', 'required_if_feature:yes,off'], false],
  ])('%j requires the field: %s', (rule, required) => {
    expect(failing({}, { phone: rule })).toEqual(required ? ['phone'] : [])
  })

  test('paths reach into objects and lists', () => {
    const data = { address: { town: 'x' }, 'flat.key': 1, items: [{ sku: 1 }, {}, null] }
    const fields = ['address.town', 'address.phone', 'gone.phone', 'flat.key', 'items.*.sku', 'none.*.sku']
    expect(failing(data, Object.fromEntries(fields.map((name) => [name, ON])))).toEqual([
      'address.phone',
      'gone.phone',
      'items.1.sku',
      'items.2.sku',
    ])
  })

  test.each([[undefined], [null], ['text'], [5], [[]]])('a body of %j lacks every field', (data) => {
    expect(failing(data, { phone: ON })).toEqual(['phone'])
  })

  test('form data is read, and inherited members are not fields', () => {
    expect(failing(new URLSearchParams('a=1&b='), { a: ON, b: ON, c: ON })).toEqual(['b', 'c'])
    expect(failing({}, { constructor: ON, ['__proto__']: ON })).toEqual(['constructor', '__proto__'])
  })

  test.each([
    'required',
    'required_if_feature:',
    'required_if_feature:yes,',
    'required_if_feature:yes,onn',
    'required_if_feature:yes|string',
    'required_if_feature:yes,on|string',
    undefined,
  ])('the malformed rule %j is refused, even when the field is there', (rule) => {
    expect(thrownBy(() => failing({ phone: '555' }, { phone: rule }))).toMatchObject({
      code: 'INVALID_INPUT',
      message: expect.stringContaining('"phone"'),
    })
  })

  test('a call without rules or toggles says what is missing', () => {
    expect(() => validateWith({}, ON, toggles)).toThrow('must map fields')
    expect(() => validateWith({}, {})).toThrow('third argument')
    expect(() => validateToggleRules({}, {})).toThrow('setDefaultToggleApi')
  })
})
