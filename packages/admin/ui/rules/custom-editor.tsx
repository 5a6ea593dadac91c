import { Chips } from '../controls/chips.js'
import { AddButton, ParsedInput, typed, useValidity, useWorkingCopy } from '../controls/fields.js'
import { RemoveButton } from '../controls/icon.js'
import { parseLiteral, showLiteral } from '../words/literal.js'
import { t } from '../words/translate.js'
import { EQUALS, operandOf, OPERATORS, wordKey, type Operator } from './operators.js'
import { testsOf, type Custom, type Test } from './shape.js'

const BLANK: Test = { attribute: '', operator: EQUALS, operand: '' }

const slotOf = ({ attribute, operator }: Test) =>
  `${operator === EQUALS ? 'in' : operator} ${attribute.trim()}`

function customOf(tests: Test[]): Custom {
  const names = new Set(tests.map(({ attribute }) => attribute.trim()))
  const entries = Array.from(names, (name) => {
    const own = tests.filter(({ attribute }) => attribute.trim() === name)
    if (own.length === 1 && own[0]?.operator === EQUALS) return [name, own[0].operand]
    // Beside other operators, "is" can only be written as a list of one.
    const operators = own.map(({ operator, operand }) =>
      operator === EQUALS ? ['in', [operand]] : [operator, operand],
    )
    return [name, Object.fromEntries(operators) as unknown]
  })
  return Object.fromEntries(entries) as Custom
}

/** Carries over what was typed to another operator. */
function withOperator(test: Test, operator: Operator): Test {
  const { list, literal } = operandOf(operator)
  const given = [test.operand].flat().filter((value) => value !== '')
  const values = literal ? given : given.map(String)
  const [first = ''] = values
  return { ...test, operator, operand: list ? values : first }
}

function Operand({
  test: { operator, operand },
  onChange,
}: {
  test: Test
  onChange(operand: unknown): void
}) {
  const label = t('custom.value')
  const { list, literal, strict } = operandOf(operator)
  const parse = literal ? parseLiteral : String
  const show = strict ? showLiteral : String
  if (list) {
    return (
      <Chips<unknown>
        required
        label={label}
        values={[operand].flat()}
        onChange={onChange}
        parse={parse}
        show={show}
      />
    )
  }
  return (
    <ParsedInput<unknown>
      required
      aria-label={label}
      placeholder={OPERATORS.get(operator)?.example ?? label}
      value={operand}
      show={(value) => (value === '' ? '' : show(value))}
      parse={parse}
      onChange={onChange}
    />
  )
}

function TestRow(props: {
  test: Test
  repeated: boolean
  onChange(test: Test): void
  onRemove?: () => void
}) {
  const { test, repeated, onChange, onRemove } = props
  const problem = repeated ? t('custom.repeated') : ''
  return (
    <div class="test">
      <input
        ref={useValidity<HTMLInputElement>(problem)}
        required
        dir="auto"
        spellcheck={false}
        aria-label={t('custom.attribute')}
        placeholder={t('custom.attribute')}
        value={test.attribute}
        onInput={typed((attribute) => onChange({ ...test, attribute }))}
      />
      <select
        aria-label={t('custom.operator')}
        value={test.operator}
        onChange={typed((operator) => onChange(withOperator(test, operator as Operator)))}
      >
        {Array.from(OPERATORS.keys(), (operator) => (
          <option value={operator}>{t(`operator.${wordKey(operator)}`)}</option>
        ))}
      </select>
      <Operand key={test.operator} test={test} onChange={(operand) => onChange({ ...test, operand })} />
      {onRemove && (
        <RemoveButton label={t('action.removeNamed', { name: test.attribute })} onClick={onRemove} />
      )}
      {problem && <p class="problem">{problem}</p>}
    </div>
  )
}

export function CustomEditor({ value, onChange }: { value: Custom; onChange(value: Custom): void }) {
  const [tests, setTests] = useWorkingCopy(value, testsOf)
  function set(next: Test[]): void {
    const custom = customOf(next)
    setTests(next, custom)
    onChange(custom)
  }
  return (
    <div class="tests">
      {tests.map((test, index) => (
        <TestRow
          test={test}
          repeated={
            test.attribute !== '' && tests.slice(0, index).some((other) => slotOf(other) === slotOf(test))
          }
          onChange={(next) => set(tests.with(index, next))}
          onRemove={tests.length > 1 ? () => set(tests.toSpliced(index, 1)) : undefined}
        />
      ))}
      <div class="actions spread">
        <AddButton label={t('custom.add')} onClick={() => set([...tests, BLANK])} />
        <p class="help">{t('form.literals')}</p>
      </div>
    </div>
  )
}
