import { Chips } from '../controls/chips.js'
import { ParsedInput, typed } from '../controls/fields.js'
import { parseLiteral, parseLoosely, showLiteral } from '../words/literal.js'
import { t } from '../words/translate.js'
import { DateEditor } from './date-editor.js'
import { isStrict, kindOf, OPERATORS, takesList, type Operator } from './operators.js'
import { isRecord, type Test } from './shape.js'

function parserOf(operator: Operator): (text: string) => unknown {
  if (isStrict(operator) || kindOf(operator) === 'number') return parseLiteral
  return kindOf(operator) === 'values' ? parseLoosely : String
}

/** Carries over what was typed to another operator. */
export function withOperator(test: Test, operator: Operator): Test {
  const kind = kindOf(operator)
  const { attribute } = test
  if (kind === 'boolean') return { attribute, operator, operand: true }
  if (kind === 'operators') return { attribute, operator, operand: { is: withOperator(test, 'is').operand } }
  // Only a date means anything in a date picker.
  const carries =
    kindOf(test.operator) !== 'boolean' &&
    !isRecord(test.operand) &&
    (kind !== 'date' || kindOf(test.operator) === 'date')
  const given = carries ? [test.operand].flat().filter((value) => value !== '') : []
  const values = parserOf(operator) === String ? given.map(String) : given
  const [first = []] = values
  const ignoreCase = OPERATORS.get(operator)?.foldsCase && test.ignoreCase
  return { attribute, operator, operand: takesList(operator) ? values : first, ignoreCase }
}

/** The input for what an operator compares with. */
export function Operand({ test, onChange }: { test: Test; onChange(operand: unknown): void }) {
  const { operator, operand } = test
  const label = t('custom.value')
  const kind = kindOf(operator)
  const example = OPERATORS.get(operator)?.example
  const parse = parserOf(operator)
  const show = (value: unknown) => (isStrict(operator) || value === '' ? showLiteral(value) : String(value))
  if (kind === 'date') return <DateEditor label={label} value={String(operand)} onChange={onChange} />
  if (kind === 'boolean') {
    return (
      <select
        aria-label={label}
        value={String(operand)}
        onChange={typed((text) => onChange(text === 'true'))}
      >
        <option value="true">{t('custom.yes')}</option>
        <option value="false">{t('custom.no')}</option>
      </select>
    )
  }
  if (takesList(operator))
    return (
      <Chips<unknown> required {...{ label, example, parse, show, onChange }} values={[operand].flat()} />
    )
  return (
    <ParsedInput<unknown>
      required
      aria-label={label}
      placeholder={example ?? label}
      value={operand}
      show={(value) => (isStrict(operator) && !Array.isArray(value) ? show(value) : String(value))}
      parse={(text) => (text.trim() === '' ? [] : parse(text))}
      onChange={onChange}
    />
  )
}
