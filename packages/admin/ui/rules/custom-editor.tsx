import { AddButton, typed, useValidity, useWorkingCopy } from '../controls/fields.js'
import { RemoveButton } from '../controls/icon.js'
import { t } from '../words/translate.js'
import { Operand, withOperator } from './operand.js'
import { EQUALS, IGNORE_CASE, isStrict, kindOf, OPERATORS, type Operator } from './operators.js'
import { customOf, testsOf, type Custom, type Test } from './shape.js'

const BLANK: Test = { attribute: '', operator: 'is', operand: [] }

export const BLANK_CUSTOM = customOf([BLANK])

const slotOf = ({ attribute, operator }: Test) =>
  `${operator === EQUALS ? 'in' : operator} ${attribute.trim()}`

const operatorWords = (operator: Operator) => t(`operator.${operator === EQUALS ? 'equals' : operator}`)

interface RowProps {
  test: Test
  /** It tests a member of a list, and so has no attribute of its own. */
  member?: boolean
  repeated: boolean
  ignoresCase: boolean
  onChange(test: Test): void
  onCase(ignore: boolean): void
  onRemove?: () => void
}

function TestRow({ test, member, repeated, ignoresCase, onChange, onCase, onRemove }: RowProps) {
  const { attribute, operator, operand } = test
  const kind = kindOf(operator)
  const findsAnyText = kind === 'texts' && [operand].flat().includes('')
  const problem = repeated ? t('custom.repeated') : findsAnyText ? t('custom.emptyText') : ''
  const offered = [...OPERATORS.keys()].filter(
    (known) => !member || (known !== EQUALS && kindOf(known) !== 'operators'),
  )
  return (
    <div class="test-row">
      <div class={member ? 'test member' : 'test'}>
        {!member && (
          <input
            required
            dir="auto"
            spellcheck={false}
            aria-label={t('custom.attribute')}
            placeholder={t('custom.attribute')}
            value={attribute}
            onInput={typed((next) => onChange({ ...test, attribute: next }))}
          />
        )}
        <select
          ref={useValidity<HTMLSelectElement>(problem)}
          aria-label={t('custom.operator')}
          value={operator}
          onChange={typed((next) => onChange(withOperator(test, next as Operator)))}
        >
          {offered.map((known) => (
            <option value={known}>{operatorWords(known)}</option>
          ))}
        </select>
        <div class="operand">
          {kind !== 'operators' && (
            <Operand key={operator} test={test} onChange={(next) => onChange({ ...test, operand: next })} />
          )}
        </div>
        {onRemove && (
          <RemoveButton
            label={t('action.removeNamed', { name: member ? operatorWords(operator) : attribute })}
            onClick={onRemove}
          />
        )}
      </div>
      {kind === 'operators' && (
        <div class="nested">
          <CustomEditor
            member
            value={{ '': operand } as Custom}
            onChange={(next) => onChange({ ...test, operand: next[''] })}
          />
        </div>
      )}
      {OPERATORS.get(operator)?.foldsCase && (
        <label class="check">
          <input
            type="checkbox"
            checked={ignoresCase}
            onChange={(event) => onCase(event.currentTarget.checked)}
          />
          {operatorWords(IGNORE_CASE)}
        </label>
      )}
      {problem && <p class="problem">{problem}</p>}
    </div>
  )
}

export function CustomEditor({
  value,
  member,
  onChange,
}: {
  value: Custom
  member?: boolean
  onChange(value: Custom): void
}) {
  const [tests, setTests] = useWorkingCopy<Custom, Test[]>(value, testsOf)
  function set(next: Test[]): void {
    const custom = customOf(next)
    setTests(next, custom)
    onChange(custom)
  }
  return (
    <div class="tests">
      {tests.map((test, index) => {
        // Case is ignored by all tests of an attribute, or by none.
        const sharesCase = (other: Test) =>
          other.attribute.trim() === test.attribute.trim() && OPERATORS.get(other.operator)?.foldsCase
        return (
          <TestRow
            test={test}
            member={member}
            repeated={
              (member === true || test.attribute !== '') &&
              tests.slice(0, index).some((other) => slotOf(other) === slotOf(test))
            }
            ignoresCase={tests.some((other) => sharesCase(other) && other.ignoreCase)}
            onChange={(next) => set(tests.with(index, next))}
            onCase={(ignore) =>
              set(
                tests.map((other) =>
                  sharesCase(other) ? { ...other, ignoreCase: ignore || undefined } : other,
                ),
              )
            }
            onRemove={tests.length > 1 ? () => set(tests.toSpliced(index, 1)) : undefined}
          />
        )
      })}
      <div class="actions spread">
        <AddButton
          label={t(member ? 'custom.addMember' : 'custom.add')}
          onClick={() => set([...tests, BLANK])}
        />
        {tests.some(({ operator }) => isStrict(operator)) && <p class="help">{t('form.literals')}</p>}
      </div>
    </div>
  )
}
