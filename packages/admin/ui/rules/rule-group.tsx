import type { Conditions } from '@togglery/core'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { Chips } from '../controls/chips.js'
import { AddButton } from '../controls/fields.js'
import { RemoveButton } from '../controls/icon.js'
import { t } from '../words/translate.js'
import { BLANK_CUSTOM, CustomEditor } from './custom-editor.js'
import { DateEditor } from './date-editor.js'
import { RequiresEditor } from './requires-editor.js'
import { RolloutEditor } from './rollout-editor.js'
import { KINDS, type Kind } from './shape.js'

const BLANK: Required<Conditions> = {
  user_roles: [],
  user_ids: [],
  custom: BLANK_CUSTOM,
  environments: [],
  start_date: '',
  end_date: '',
  requires: [],
  any: [{}, {}],
  all: [{}],
  not: {},
  rollout: 50,
}

function Groups(props: {
  kind: 'any' | 'all'
  groups: readonly Conditions[]
  onChange(groups: Conditions[]): void
}) {
  const { kind, groups, onChange } = props
  return (
    <>
      {groups.map((group, index) => {
        const label = t(`rules.${kind}Group`, { number: index + 1 })
        return (
          <div class="nested" role="group" aria-label={label}>
            <div class="actions spread">
              <span class="eyebrow">{label}</span>
              <RemoveButton
                label={t('action.removeNamed', { name: label })}
                onClick={() => onChange(groups.toSpliced(index, 1))}
              />
            </div>
            <RuleGroup
              conditions={group}
              onChange={(next) => onChange(groups.with(index, next))}
              whenEmpty={kind === 'any' ? t('rules.emptyAlternative') : undefined}
            />
          </div>
        )
      })}
      <AddButton label={t(`rules.${kind}Add`)} onClick={() => onChange([...groups, {}])} />
    </>
  )
}

function RuleEditor({
  kind,
  rules,
  onChange,
}: {
  kind: Kind
  rules: Required<Conditions>
  onChange(value: unknown): void
}) {
  const label = t(`kind.${kind}`)
  switch (kind) {
    case 'start_date':
    case 'end_date':
      return <DateEditor label={label} value={rules[kind]} onChange={onChange} />
    case 'custom':
      return <CustomEditor value={rules.custom} onChange={onChange} />
    case 'requires':
      return <RequiresEditor value={rules.requires} onChange={onChange} />
    case 'rollout':
      return <RolloutEditor value={rules.rollout} onChange={onChange} />
    case 'any':
    case 'all':
      return <Groups kind={kind} groups={rules[kind]} onChange={onChange} />
    case 'not':
      return (
        <div class="nested">
          <RuleGroup conditions={rules.not} onChange={onChange} />
        </div>
      )
    default:
      return <Chips<unknown> required label={label} values={rules[kind]} onChange={onChange} />
  }
}

interface Props {
  conditions: Conditions
  onChange(conditions: Conditions): void
  /** The outermost group may be empty, and its rollout has a card of its own. */
  outermost?: boolean
  /** What it means here to have no rules. */
  whenEmpty?: string
  addLabel?: string
}

/** Rules that must all hold. */
export function RuleGroup({ conditions, onChange, outermost, whenEmpty, addLabel = t('rules.add') }: Props) {
  const kinds = KINDS.filter((kind) => !outermost || kind !== 'rollout')
  const present = kinds.filter((kind) => conditions[kind] !== undefined)
  const [choosing, setChoosing] = useState(false)
  const [added, setAdded] = useState<{ kind: Kind }>()
  const group = useRef<HTMLDivElement>(null)
  const isEmpty = present.length === 0

  useLayoutEffect(() => {
    const rule = added && group.current?.querySelector(`:scope > [data-kind="${added.kind}"] > .rule-body`)
    rule?.querySelector<HTMLElement>('input, .button')?.focus()
  }, [added])

  function add(kind: Kind): void {
    onChange({ ...conditions, [kind]: BLANK[kind] })
    setChoosing(false)
    setAdded({ kind })
  }

  return (
    <div ref={group} class="rules" tabIndex={-1}>
      {present.map((kind) => {
        const { [kind]: _, ...others } = conditions
        const label = t(`kind.${kind}`)
        return (
          <div key={kind} class="rule" data-kind={kind}>
            <span class="rule-label">{label}</span>
            <div class="rule-body">
              <RuleEditor
                kind={kind}
                rules={conditions as Required<Conditions>}
                onChange={(value) => onChange({ ...conditions, [kind]: value })}
              />
            </div>
            <RemoveButton
              icon="trash"
              label={t('rules.remove', { kind: label })}
              onClick={() => onChange(others)}
            />
          </div>
        )
      })}
      {isEmpty && (
        <p class={outermost ? 'muted' : 'help caution'}>
          {whenEmpty ?? t(outermost ? 'rules.none' : 'rules.emptyGroup')}
        </p>
      )}
      <AddButton label={addLabel} expanded={choosing} onClick={() => setChoosing(!choosing)} />
      {choosing && (
        <div class="kinds">
          {kinds
            .filter((kind) => !present.includes(kind))
            .map((kind) => (
              <button type="button" onClick={() => add(kind)}>
                <strong>{t(`kind.${kind}`)}</strong> <span>{t(`kind.${kind}Help`)}</span>
              </button>
            ))}
        </div>
      )}
    </div>
  )
}
