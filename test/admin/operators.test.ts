import { createAdmin, defaultMessages } from '@togglery/admin'
import { OPERATOR_CATALOGUE } from '@togglery/core/adapter'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { describe, expect, test } from 'vitest'
import { hasBrowser } from '../support/browser.js'
import { newToggles, serveAdmin, useBrowser } from './dashboard.js'

/** For each kind of operand: what a person types, what is stored, and how it reads. */
const sampleFor = ({ kind, example }) =>
  ({
    values: ['pro,7\n', ['pro', 7], 'pro or 7'],
    number: ['18', 18, '18'],
    texts: ['pro,7\n', ['pro', '7'], 'pro or 7'],
    text: [example, example, example],
  })[kind]

const read = (path) =>
  createAdmin(newToggles(), { authorize: () => ({ actor: 'a', access: 'read' }) }).fetch(
    new Request(`http://127.0.0.1/${path}`),
  )

test.each(OPERATOR_CATALOGUE)('$name has its messages, and is in the OpenAPI document', async (operator) => {
  const { name, words } = operator
  expect(defaultMessages[`operator.${name}`]).toContain(words)
  expect(defaultMessages[`rule.${name}`]).toMatch(/\{attribute\}.*\{values\}/)
  const { components } = await (await read('api/openapi.json')).json()
  const fits = new Ajv2020({ strict: false }).compile({ $ref: '#/components/schemas/Conditions', components })
  const tested = (operand) => fits({ not: { custom: { a: { [name]: operand } } } })
  expect([tested(sampleFor(operator)[1]), tested({})]).toEqual([true, false])
})

describe.runIf(hasBrowser)('the dashboard', () => {
  const open = useBrowser()

  test('edits every operator of the catalogue in its form, and words it in the list and in an answer', async () => {
    const toggles = newToggles()
    await toggles.features.enable('a')
    const { page, card, field, click, addRule, save, follow, sees } = await open(
      `${await serveAdmin(toggles)}/#/feature?name=a`,
    )
    await addRule('Attributes')
    for (const [at, operator] of OPERATOR_CATALOGUE.entries()) {
      if (at > 0) await click('Add an attribute test')
      await field('Attribute').nth(at).fill(`x${at}`)
      await field('Comparison')
        .nth(at)
        .selectOption({ label: defaultMessages[`operator.${operator.name}`] })
      await page
        .locator('.test')
        .nth(at)
        .getByLabel('Value', { exact: true })
        .pressSequentially(sampleFor(operator)[0])
    }
    await save()
    expect(Object.values((await toggles.features.get('a')).conditions.custom)).toEqual(
      OPERATOR_CATALOGUE.map((operator) => ({ [operator.name]: sampleFor(operator)[1] })),
    )
    const clauses = OPERATOR_CATALOGUE.map(
      (operator, at) => `x${at} ${operator.words} ${sampleFor(operator)[2]}`,
    )
    for (const clause of clauses) await sees(clause, card('Try a user'))
    await follow('All features')
    for (const clause of clauses) await sees(clause)
  })

  test('has neither core nor a list of operators in its script', async () => {
    const response = await read('assets/dashboard.js')
    expect(response.status).toBe(200)
    // Shorter names are words of JavaScript and HTML too.
    const names = OPERATOR_CATALOGUE.map(({ name }) => name).filter((name) => name.includes('_'))
    const script = await response.text()
    expect([...names, 'ToggleError', 'conditionsDepth'].filter((word) => script.includes(word))).toEqual([])
  })
})
