import { useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { featureApi } from '../state/api.js'
import { change, showError, toast } from '../state/changes.js'
import { drafts } from '../state/drafts.js'
import { useStatus } from '../state/status.js'
import { t } from '../words/translate.js'

export const StateBadge = ({ state }: { state: FeatureView['state'] }) => (
  <span class={`badge state ${state}`}>{t(`state.${state}`)}</span>
)

export function FeatureSwitch({ feature }: { feature: FeatureView }) {
  const { name, state } = feature
  const { canWrite } = useStatus()
  const [busy, setBusy] = useState(false)
  // The answer to our own write is newer than the page, until that has reloaded.
  const [written, setWritten] = useState<{ over: FeatureView; feature: FeatureView }>()
  const current = written?.over === feature ? written.feature : feature

  function flip(): void {
    if (busy) return
    // The saved rules would apply, which may be none at all, while the page shows the unsaved ones.
    const { conditions, rules } = drafts.get().get(name)?.patch ?? {}
    if (!current.enabled && (conditions ?? rules)) {
      return toast.set({ text: t('feature.saveFirst', { name }) })
    }
    setBusy(true)
    const action = current.enabled ? 'disable' : 'enable'
    // If-Match: no one releases a feature under rules that they have not seen. Switching off is always safe.
    const ifMatch = current.enabled ? undefined : current.revision
    change(
      current,
      featureApi<FeatureView>('POST', name, `/${action}`, { ifMatch }),
      t(`done.${action}`, { name }),
    )
      .then((saved) => setWritten({ over: feature, feature: saved }), showError)
      .finally(() => setBusy(false))
  }

  return (
    <button
      type="button"
      role="switch"
      class={`switch ${state}`}
      aria-label={t('feature.switch', { name })}
      aria-checked={Boolean(current.enabled) !== busy}
      aria-busy={busy}
      disabled={!canWrite || state === 'killed'}
      onClick={flip}
    />
  )
}
