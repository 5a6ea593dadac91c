import type { ReleaseOptions } from '@togglery/core'
import { useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { Dialog, ReasonField } from '../controls/dialog.js'
import { Field, typed } from '../controls/fields.js'
import { Notice } from '../controls/notice.js'
import { featureApi } from '../state/api.js'
import { toast } from '../state/changes.js'
import { reload } from '../state/live.js'
import { useStatus } from '../state/status.js'
import { rolloutPercent } from '../words/format.js'
import { t } from '../words/translate.js'
import { mark } from '../words/words.js'
import { percentageOf } from './percentage.js'

type Unit = keyof typeof UNITS

const UNITS = { days: 86_400, hours: 3600, minutes: 60, seconds: 1 }
const USUAL = { steps: [1, 5, 25, 50], hold: 3600, minUsers: 100, slow: 5000, guard: true }

/** What is no number goes as it was typed, for the server's refusal to quote. */
const stepsIn = (text: string) =>
  (text.match(/[^\s,;%]+/g) ?? []).map((part) => (Number.isFinite(Number(part)) ? Number(part) : part))

/** It offers the plan of the last release again. */
export function StartDialog({ feature, onClose }: { feature: FeatureView; onClose(): void }) {
  const { name, revision, enabled, conditions } = feature
  const plan = feature.release ?? USUAL
  const { timeZone } = useStatus()
  const [steps, setSteps] = useState(plan.steps.join(', '))
  const [guard, setGuard] = useState(plan.guard)
  const units = Object.keys(UNITS) as Unit[]
  const exact = units.find((known) => plan.hold % UNITS[known] === 0) ?? 'seconds'
  const [unit, setUnit] = useState<string>(exact)
  const now = enabled ? (percentageOf(conditions) ?? 100) : 0

  async function start(fields: Record<string, string | undefined>): Promise<void> {
    const options: Record<keyof ReleaseOptions, unknown> = {
      steps: stepsIn(steps),
      hold: Number(fields.hold) * UNITS[unit as Unit],
      minUsers: fields.minUsers && Number(fields.minUsers),
      slow: fields.slow && Number(fields.slow),
      startAt: fields.startAt?.replace('T', ' '),
      guard,
    }
    const body = { ...options, reason: fields.reason }
    const write = featureApi<FeatureView>('POST', name, '/release', { body, ifMatch: revision })
    const { release } = await write.finally(reload)
    toast.set({ text: t(release?.state === 'scheduled' ? 'done.schedule' : 'done.release', { name }) })
  }

  return (
    <Dialog
      title={t('start.ask', { name: mark(name) })}
      text={t('start.help')}
      confirm={t('start.confirm')}
      onSubmit={start}
      onClose={onClose}
    >
      <Field label={t('start.steps')} help={t('start.stepsHelp')}>
        <input dir="ltr" required autocomplete="off" value={steps} onInput={typed(setSteps)} />
      </Field>
      {now > Number(stepsIn(steps)[0]) && (
        <Notice tone="warning" title={t('start.lowers', { percentage: rolloutPercent(now) })} />
      )}
      <div class="columns narrow level">
        <Field label={t('start.hold')}>
          <input
            name="hold"
            type="number"
            required
            min={0}
            step="any"
            defaultValue={plan.hold / UNITS[exact]}
          />
        </Field>
        <select aria-label={t('start.unit')} value={unit} onChange={typed(setUnit)}>
          {units.map((known) => (
            <option value={known}>{t(`start.${known}`)}</option>
          ))}
        </select>
      </div>
      <Field label={t('start.at')} help={t('start.atHelp', { timeZone })}>
        <input name="startAt" type="datetime-local" max="9999-12-31T23:59" />
      </Field>
      <label class="guard">
        <input type="checkbox" checked={guard} onChange={() => setGuard(!guard)} />
        {t('start.guard')}
      </label>
      {guard && (
        <div class="columns narrow level">
          <Field label={t('start.minUsers')}>
            <input
              name="minUsers"
              type="number"
              required
              min={0}
              defaultValue={(plan.guard ? plan : USUAL).minUsers}
            />
          </Field>
          <Field label={t('start.slow')}>
            <input name="slow" type="number" required min={1} step="any" defaultValue={plan.slow} />
          </Field>
        </div>
      )}
      <ReasonField />
    </Dialog>
  )
}
