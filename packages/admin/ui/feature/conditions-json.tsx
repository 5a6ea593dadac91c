import type { Conditions } from '@togglery/core'
import { useState } from 'preact/hooks'
import { JsonInput } from '../controls/json-input.js'
import { carryStep } from '../release/percentage.js'
import { same } from '../state/drafts.js'
import { t } from '../words/translate.js'
import type { Editing } from './editor.js'

interface Props extends Pick<Editing, 'onEdit'> {
  conditions: Conditions
  /** The percentage that a release has come to. */
  released: number | undefined
}

/** Rewriting the text changes its height, which would move a button from under the pointer that is pressing it. */
function afterClick(work: () => void): void {
  if (!document.body.matches(':active')) return work()
  addEventListener('pointerup', () => setTimeout(work), { once: true })
}

/** A release's step does not rewrite the text while someone types. It goes into what the text stands for. */
export function ConditionsJson({ conditions, released, onEdit }: Props) {
  const [held, hold] = useState<Omit<Props, 'onEdit'>>()
  const stands = held && same(carryStep(held.conditions, held.released, released), conditions)
  const typed = stands ? held : { conditions, released }
  return (
    <div
      onFocusIn={() => hold(typed)}
      onFocusOut={({ currentTarget }) =>
        currentTarget.querySelector(':invalid') ?? afterClick(() => hold(undefined))
      }
    >
      <JsonInput
        label={t('rules.json')}
        value={typed.conditions}
        onChange={(next) => {
          hold({ ...typed, conditions: next })
          onEdit({ conditions: carryStep(next, typed.released, released) })
        }}
      />
    </div>
  )
}
