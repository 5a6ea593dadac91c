import type { Rollout } from '@togglery/core'
import { ParsedInput, typed } from '../controls/fields.js'
import { rolloutPercent } from '../words/format.js'
import { t } from '../words/translate.js'
import { Picking } from './picking.js'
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
  const { percentage } = rollout
  function set(change: Partial<Rollout>): void {
    const next = { ...rollout, ...change }
    const isPlain = Object.values(next).filter((part) => part !== undefined).length === 1
    onChange(isPlain ? next.percentage : next)
  }
  return (
    <div class="rollout">
      <div class="rollout-main">
        <input
          type="range"
          min={0}
          max={100}
          aria-label={t('rollout.slider')}
          aria-valuetext={rolloutPercent(percentage)}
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
            {rolloutPercent(step)}
          </button>
        ))}
      </div>
      <Picking value={rollout} usual="user_id" onChange={set} />
    </div>
  )
}
