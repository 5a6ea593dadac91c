import type { Rollout } from '@togglery/core'
import { useState } from 'preact/hooks'
import { Field, ParsedInput, typed } from '../controls/fields.js'
import { percent } from '../words/format.js'
import { t } from '../words/translate.js'
import { rolloutOf } from './shape.js'

const STEPS = [1, 5, 10, 25, 50, 100]

export function RolloutEditor({
  value,
  onChange,
}: {
  value: number | Rollout
  onChange(value: number | Rollout): void
}) {
  const rollout = rolloutOf(value)
  const { percentage, by, seed } = rollout
  const [open, setOpen] = useState(typeof value !== 'number')
  function set(change: Partial<Rollout>): void {
    const next = { ...rollout, ...change }
    onChange(next.by || next.seed ? next : next.percentage)
  }
  const optional = { show: (text = '') => text, parse: (text: string) => text.trim() || undefined }
  return (
    <div class="rollout">
      <div class="rollout-main">
        <input
          type="range"
          min={0}
          max={100}
          aria-label={t('rollout.slider')}
          aria-valuetext={percent(percentage / 100, { maximumFractionDigits: 3 })}
          value={percentage}
          style={{ '--filled': `${percentage}%` }}
          onInput={typed((text) => set({ percentage: Number(text) }))}
        />
        <ParsedInput
          numeric
          required
          min={0}
          max={100}
          step={0.001}
          aria-label={t('rollout.percentage')}
          value={percentage}
          show={String}
          parse={Number}
          onChange={(next) => set({ percentage: next })}
        />
        <span aria-hidden="true">%</span>
      </div>
      <div class="actions">
        {STEPS.map((step) => (
          <button
            type="button"
            class="step"
            aria-pressed={step === percentage}
            onClick={() => set({ percentage: step })}
          >
            {percent(step / 100)}
          </button>
        ))}
      </div>
      <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
        <summary>{t('rollout.more')}</summary>
        <div class="columns">
          <Field label={t('rollout.by')} help={t('rollout.byHelp')}>
            <ParsedInput
              {...optional}
              placeholder="user_id"
              value={by}
              onChange={(text) => set({ by: text })}
            />
          </Field>
          <Field label={t('rollout.seed')} help={t('rollout.seedHelp')}>
            <ParsedInput {...optional} value={seed} onChange={(text) => set({ seed: text })} />
          </Field>
        </div>
      </details>
    </div>
  )
}
