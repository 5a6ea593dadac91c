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
    texts: example ? [`${example}\n`, [example], example] : ['pro,7\n', ['pro', '7'], 'pro or 7'],
    text: [example, example, example],
    date: ['2030-01-02', '2030-01-02', 'Jan 2, 2030'],
    boolean: [undefined, true, ''],
    operators: ['pro\n', { is: ['pro'] }, 'is pro'],
    modifier: [undefined, true],
  })[kind]

const TESTS = OPERATOR_CATALOGUE.filter(({ kind }) => kind !== 'modifier')

const read = (path) =>
  createAdmin(newToggles(), { authorize: () => ({ actor: 'a', access: 'read' }) }).fetch(
    new Request(`http://127.0.0.1/${path}`),
  )

test.each(OPERATOR_CATALOGUE)('$name has its messages, and is in the OpenAPI document', async (operator) => {
  const { name, kind, words } = operator
  const isModifier = kind === 'modifier'
  expect(defaultMessages[`operator.${name}`]).toContain(isModifier ? 'case' : words)
  expect(defaultMessages[`rule.${name}`]).toMatch(
    { modifier: /\{rule\}/, boolean: /\{attribute\}/ }[kind] ?? /\{attribute\}.*\{values\}/,
  )
  const { components } = await (await read('api/openapi.json')).json()
  const fits = new Ajv2020({ strict: false }).compile({ $ref: '#/components/schemas/Conditions', components })
  const tested = (operand) =>
    fits({ not: { custom: { a: { ...(isModifier && { is: 1 }), [name]: operand } } } })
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
    const offered = await field('Comparison').locator('option').allTextContents()
    expect([await field('Comparison').inputValue(), ...offered.slice(0, 2)]).toEqual([
      'is',
      'is',
      'is a version',
    ])
    expect(new Set(offered).size).toBe(TESTS.length + 1)
    for (const [at, operator] of TESTS.entries()) {
      if (at > 0) await click('Add an attribute test')
      const row = page.locator('.rule-body > .tests > .test-row').nth(at)
      const [typed] = sampleFor(operator)
      await field('Attribute', row).fill(`x${at}`)
      await field('Comparison', row).selectOption({ label: defaultMessages[`operator.${operator.name}`] })
      if (operator.kind === 'date') await field('Value', row).fill(typed)
      else if (typed) await field('Value', row).pressSequentially(typed)
      if (operator.foldsCase) await field('Ignore upper and lower case', row).check()
    }
    await save()
    expect(Object.values((await toggles.features.get('a')).conditions.custom)).toEqual(
      TESTS.map((operator) => ({ [operator.name]: sampleFor(operator)[1], ignore_case: operator.foldsCase })),
    )
    const clauses = TESTS.map((operator, at) => `x${at} ${operator.words} ${sampleFor(operator)[2]}`.trim())
    for (const clause of clauses) await sees(clause, card('Try a user'))
    await follow('All features')
    for (const clause of clauses) await sees(clause)
    await sees('x0 is pro or 7 (ignoring case)')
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
