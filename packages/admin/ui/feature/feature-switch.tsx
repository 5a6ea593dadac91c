import { useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { Dialog } from '../controls/dialog.js'
import { PauseWarning } from '../release/pause-warning.js'
import { isMoving } from '../release/states.js'
import { featureApi } from '../state/api.js'
import { change, showError, toast } from '../state/changes.js'
import { hasUnsavedRules } from '../state/drafts.js'
import { useStatus } from '../state/status.js'
import { t } from '../words/translate.js'
import { mark } from '../words/words.js'

export const StateBadge = ({ state }: { state: FeatureView['state'] }) => (
  <span class={`badge state ${state}`}>{t(`state.${state}`)}</span>
)

export function FeatureSwitch({ feature }: { feature: FeatureView }) {
  const { name, state } = feature
  const { canWrite } = useStatus()
  const [busy, setBusy] = useState(false)
  const [asking, setAsking] = useState(false)
  // The answer to our own write is newer than the page, until that has reloaded.
  const [written, setWritten] = useState<{ over: FeatureView; feature: FeatureView }>()
  const current = written?.over === feature ? written.feature : feature

  async function set(action: 'enable' | 'disable'): Promise<void> {
    // If-Match: no one releases a feature under rules that they have not seen. Switching off is always safe.
    const ifMatch = action === 'enable' ? current.revision : undefined
    const write = featureApi<FeatureView>('POST', name, `/${action}`, { ifMatch })
    setWritten({ over: feature, feature: await change(current, write, t(`done.${action}`, { name })) })
  }

  function flip(): void {
    if (busy) return
    if (!current.enabled && hasUnsavedRules(name))
      return toast.set({ text: t('feature.saveFirst', { name }) })
    if (current.enabled && isMoving(current)) return setAsking(true)
    setBusy(true)
    set(current.enabled ? 'disable' : 'enable')
      .catch(showError)
      .finally(() => setBusy(false))
  }

  return (
    <>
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
      {asking && (
        <Dialog
          title={t('disable.ask', { name: mark(name) })}
          confirm={t('disable.confirm')}
          onSubmit={() => set('disable')}
          onClose={() => setAsking(false)}
        >
          <PauseWarning feature={current} />
        </Dialog>
      )}
    </>
  )
}
