import type { Rollout } from '@togglery/core'
import { useState } from 'preact/hooks'
import { Card } from '../controls/card.js'
import { Choice } from '../controls/fields.js'
import { Notice } from '../controls/notice.js'
import { releasedAt } from '../release/percentage.js'
import { isMoving } from '../release/states.js'
import { RolloutEditor } from '../rules/rollout-editor.js'
import { RuleGroup } from '../rules/rule-group.js'
import { fitsForm } from '../rules/shape.js'
import { clauses } from '../words/conditions.js'
import { allOf } from '../words/format.js'
import { t } from '../words/translate.js'
import { Words } from '../words/words.js'
import { ConditionsJson } from './conditions-json.js'
import { Editor, type Editing } from './editor.js'

export function TargetingCards({ saved, feature: { conditions, inherited }, onEdit }: Editing) {
  const fits = fitsForm(conditions)
  const [wantsJson, setWantsJson] = useState(!fits)
  const isJson = wantsJson || !fits
  const defaults = clauses(inherited)

  function setRollout(rollout: number | Rollout): void {
    const { rollout: _, ...others } = conditions
    // Back at 100 % is no change at all, unless it overrides a default.
    const needless =
      rollout === 100 && saved.conditions.rollout === undefined && inherited.rollout === undefined
    onEdit({ conditions: needless ? others : { ...conditions, rollout } })
  }

  const views = [
    { value: false, label: t('form.form'), disabled: !fits },
    { value: true, label: t('form.json') },
  ]
  return (
    <>
      <Card
        title={t('rules.title')}
        help={t(saved.enabled ? 'rules.help' : 'rules.helpOff')}
        actions={<Choice label={t('form.view')} value={isJson} options={views} onChange={setWantsJson} />}
      >
        {defaults.length > 0 && (
          <Notice tone="info" title={t('rules.inherited')}>
            <Words text={allOf(defaults)} />
          </Notice>
        )}
        <Editor>
          {isJson ? (
            <ConditionsJson conditions={conditions} released={releasedAt(saved)} onEdit={onEdit} />
          ) : (
            <RuleGroup outermost conditions={conditions} onChange={(next) => onEdit({ conditions: next })} />
          )}
        </Editor>
      </Card>
      {!isJson && (
        <Card title={t('rollout.title')} help={t(isMoving(saved) ? 'rollout.helpReleasing' : 'rollout.help')}>
          <Editor>
            <RolloutEditor value={conditions.rollout ?? inherited.rollout ?? 100} onChange={setRollout} />
          </Editor>
        </Card>
      )}
    </>
  )
}
