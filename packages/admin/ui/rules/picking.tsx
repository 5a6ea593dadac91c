import type { Split } from '@togglery/core'
import { useState } from 'preact/hooks'
import { Field, ParsedInput } from '../controls/fields.js'
import { splitList } from '../words/literal.js'
import { t } from '../words/translate.js'

export type Bucketing = Pick<Split, 'by' | 'seed' | 'hash'>

function parseBy(text: string): Bucketing['by'] {
  const names = splitList(text)
  return names.length > 1 ? names : names[0]
}

/** How a rollout or a split picks its users. `usual` is the attribute that does so when none is given. */
export function Picking(props: {
  value: Bucketing
  usual: Bucketing['by']
  onChange(change: Bucketing): void
}) {
  const { value, usual, onChange } = props
  const { by, seed, hash } = value
  const [open, setOpen] = useState(Boolean(by ?? seed ?? hash))
  const showBy = (names: Bucketing['by']) => [names ?? []].flat().join(', ')
  return (
    <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>{t('rollout.more')}</summary>
      <div class="columns">
        <Field label={t('rollout.by')} help={`${t('rollout.byHelp')} ${t('rollout.byList')}`}>
          <ParsedInput
            placeholder={showBy(usual)}
            value={by}
            show={showBy}
            parse={parseBy}
            onChange={(next) => onChange({ by: next })}
          />
        </Field>
        <Field label={t('rollout.seed')} help={t('rollout.seedHelp')}>
          <ParsedInput
            value={seed}
            show={(text = '') => text}
            parse={(text) => text.trim() || undefined}
            onChange={(next) => onChange({ seed: next })}
          />
        </Field>
      </div>
      {hash && <p class="help">{t('rollout.hash', { hash })}</p>}
    </details>
  )
}
