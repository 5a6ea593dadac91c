import type { OrderedRule } from '@togglery/core'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { Card } from '../controls/card.js'
import { AddButton, Choice, useWorkingCopy } from '../controls/fields.js'
import { Icon, RemoveButton } from '../controls/icon.js'
import { JsonInput } from '../controls/json-input.js'
import { assignmentOf } from '../rules/moves.js'
import { RuleGroup } from '../rules/rule-group.js'
import { ServeEditor } from '../rules/serve-editor.js'
import { fitsOrderedForm, isEmpty, variantsOf } from '../rules/shape.js'
import { useStatus } from '../state/status.js'
import { shareWords } from '../words/ordered-rules.js'
import { t } from '../words/translate.js'
import { Words } from '../words/words.js'
import { Editor, type Editing } from './editor.js'

/** Rules have no ids. These let what is half typed, and the keyboard's focus, move with a rule. */
let nextKey = 0

type Keyed = [key: number, rule: OrderedRule]

function MoveButton(props: { way: 'up' | 'down'; number: number; possible: boolean; onClick(): void }) {
  const { way, number, possible, onClick } = props
  const label = t(`ordered.${way}`, { number })
  return (
    // Not `disabled`, which would drop the focus when a rule arrives at either end.
    <button
      type="button"
      class={`icon-button ${way}`}
      aria-label={label}
      title={label}
      aria-disabled={!possible}
      onClick={() => possible && onClick()}
    >
      <Icon name={way} />
    </button>
  )
}

export function OrderedRulesCard({ saved, feature, onEdit }: Editing) {
  const { rules = [] } = feature
  const fits = fitsOrderedForm(rules)
  const { canWrite } = useStatus()
  const [wantsJson, setWantsJson] = useState(!fits)
  const isJson = wantsJson || !fits
  const [rows, setRows] = useWorkingCopy(rules, () =>
    fits ? rules.map((rule): Keyed => [nextKey++, rule]) : [],
  )
  const [focus, setFocus] = useState<{ on: string; say?: string }>()
  const root = useRef<HTMLDivElement>(null)
  const variants = variantsOf(feature)
  const endsOpen = rows.slice(-1).every(([, { when }]) => !isEmpty(when))

  useLayoutEffect(() => {
    if (focus) root.current?.querySelector<HTMLElement>(focus.on)?.focus()
  }, [focus])

  function set(next: Keyed[]): void {
    const edited = next.map(([, rule]) => rule)
    setRows(next, edited)
    onEdit({ rules: edited })
  }

  function add(): void {
    const key = nextKey++
    const serve = variants[0] ? { variant: variants[0].name } : 'on'
    // After a rule for everyone it would never be reached.
    set(rows.toSpliced(endsOpen ? rows.length : -1, 0, [key, { when: {}, serve }]))
    setFocus({ on: `[data-key="${key}"] .add` })
  }

  function move(row: Keyed, way: 'up' | 'down'): void {
    const from = rows.indexOf(row)
    const to = from + (way === 'up' ? -1 : 1)
    set(rows.toSpliced(from, 1).toSpliced(to, 0, row))
    setFocus({
      on: `[data-key="${row[0]}"] .${way}`,
      say: t('ordered.moved', { number: to + 1, total: rows.length }),
    })
  }

  function remove(index: number): void {
    set(rows.toSpliced(index, 1))
    if (rows.length === 1) setFocus({ on: '.add' })
  }

  const adder = <AddButton label={t('ordered.add')} onClick={add} />
  if (!isJson && rows.length === 0) return canWrite ? <div ref={root}>{adder}</div> : null

  const views = [
    { value: false, label: t('form.form'), disabled: !fits },
    { value: true, label: t('form.json') },
  ]
  const item = (row: Keyed, index: number) => {
    const [key, rule] = row
    const number = index + 1
    const isLast = number === rows.length
    const edit = (change: Partial<OrderedRule>) => set(rows.with(index, [key, { ...rule, ...change }]))
    return (
      <li key={key} data-key={key}>
        <div class="nested" role="group" aria-label={t('ordered.rule', { number })}>
          <div class="actions">
            <h3>{t('ordered.rule', { number })}</h3>
            <MoveButton way="up" number={number} possible={index > 0} onClick={() => move(row, 'up')} />
            <MoveButton way="down" number={number} possible={!isLast} onClick={() => move(row, 'down')} />
            <RemoveButton
              icon="trash"
              label={t('ordered.remove', { number })}
              onClick={() => remove(index)}
            />
          </div>
          <RuleGroup
            conditions={rule.when}
            addLabel={t('ordered.addCondition')}
            whenEmpty={t(isLast ? 'ordered.everyone' : 'ordered.shadows')}
            onChange={(when) => edit({ when })}
          />
          <ServeEditor
            value={rule.serve}
            variants={variants}
            by={assignmentOf(saved).by}
            onChange={(serve) => edit({ serve })}
          />
        </div>
      </li>
    )
  }
  return (
    <div ref={root}>
      <Card
        title={t('ordered.title')}
        help={t('ordered.help')}
        actions={<Choice label={t('ordered.view')} value={isJson} options={views} onChange={setWantsJson} />}
      >
        <Editor>
          {isJson ? (
            <JsonInput
              list
              label={t('ordered.json')}
              value={rules}
              onChange={(next) => onEdit({ rules: next })}
            />
          ) : (
            <>
              <ol class="ordered">{rows.map(item)}</ol>
              {endsOpen && (
                <p class="muted">
                  <Words
                    text={
                      variants.length > 0
                        ? t('ordered.otherwiseWeights', { shares: shareWords(variants) })
                        : t('ordered.otherwise')
                    }
                  />
                </p>
              )}
              {adder}
            </>
          )}
        </Editor>
        <p class="unseen" role="status">
          {focus?.say}
        </p>
      </Card>
    </div>
  )
}
