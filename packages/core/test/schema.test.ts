import { fileURLToPath } from 'node:url'
import { validateConditions } from '@togglery/core'
import { conditionsSchema, OPERATOR_CATALOGUE } from '@togglery/core/adapter'
import Ajv from 'ajv'
import { format, resolveConfig } from 'prettier'
import { expect, test } from 'vitest'

// After a change to the operators, `npx vitest run --update schema` writes the file anew.
test('the published JSON Schema is the one that the operators give', async () => {
  const filepath = fileURLToPath(new URL('../conditions.schema.json', import.meta.url))
  const schema = { $schema: 'http://json-schema.org/draft-07/schema#', ...conditionsSchema() }
  const text = await format(JSON.stringify(schema), { ...(await resolveConfig(filepath)), filepath })
  await expect(text).toMatchFileSnapshot(filepath)
})

const fits = new Ajv().compile(conditionsSchema())
const validates = (rule) => {
  try {
    return Boolean(validateConditions(rule))
  } catch {
    return false
  }
}

test.each(OPERATOR_CATALOGUE)(
  'the schema and the validator agree on what $name takes',
  ({ name, example, kind }) => {
    const operands = [
      example ?? 'a',
      1,
      '1.5',
      true,
      null,
      [],
      ['a'],
      [1, null],
      [[]],
      {},
      { gt: 1 },
      { some: { gt: 1 } },
    ]
    const rules = operands.map((operand) => ({
      custom: { x: { [name]: operand, ...(kind === 'modifier' && { is: 1 }) } },
    }))
    expect(rules.map((rule) => fits(rule))).toEqual(rules.map(validates))
    expect(new Set(rules.map(validates))).toEqual(new Set([true, false]))
  },
)
