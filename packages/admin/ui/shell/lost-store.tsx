import type { StoreStatus } from '@togglery/core'
import { useState } from 'preact/hooks'
import type { StoreComparison } from '../../src/api/shapes.js'
import { Dialog, ReasonField } from '../controls/dialog.js'
import { Detail, Loaded, Notice } from '../controls/notice.js'
import { api } from '../state/api.js'
import { toast } from '../state/changes.js'
import { reload } from '../state/live.js'
import { useResource } from '../state/resource.js'
import { useStatus } from '../state/status.js'
import { dateTime, number } from '../words/format.js'
import { t } from '../words/translate.js'
import { mark } from '../words/words.js'

type Action = 'restore' | 'accept'

function RecoveryDialog({
  action,
  provider,
  onClose,
}: {
  action: Action
  provider: string
  onClose(): void
}) {
  const query = { provider }
  const counts = useResource((signal) => api<StoreComparison>('GET', 'store', { query, signal }), [query])
  async function recover(body: object): Promise<void> {
    await api('POST', `store/${action}`, { query, body }).finally(reload)
    toast.set({ text: t(`done.${action}`) })
  }
  return (
    <Dialog
      danger={action === 'accept'}
      title={t(`${action}.ask`)}
      text={t(`${action}.help`)}
      confirm={t(`${action}.confirm`)}
      onSubmit={recover}
      onClose={onClose}
    >
      <Loaded from={counts} rows={2}>
        {(found) => (
          <dl class="counts">
            {(['known', 'stored', 'missing'] as const).map((key) => (
              <div>
                <dt>{t(`lost.${key}`)}</dt>
                <dd>{number(found[key])}</dd>
              </div>
            ))}
          </dl>
        )}
      </Loaded>
      <ReasonField />
    </Dialog>
  )
}

/** A store that is empty, or another one than the application knew, and the two ways on from there. */
export function LostStore({ store: { provider, syncedAt, error } }: { store: StoreStatus }) {
  const { canWrite } = useStatus()
  const [asking, setAsking] = useState<Action>()
  const actions = canWrite && (
    <>
      <button class="button primary" onClick={() => setAsking('restore')}>
        {t('restore.open')}
      </button>
      <button class="button risky" onClick={() => setAsking('accept')}>
        {t('accept.open')}
      </button>
    </>
  )
  return (
    <>
      <Notice
        tone="danger"
        title={t('lost.title', { provider: mark(provider) })}
        actions={actions}
        urgent
        loud
      >
        {syncedAt ? t('lost.help', { date: dateTime(syncedAt) }) : t('lost.helpUndated')}{' '}
        {t(canWrite ? 'lost.choose' : 'lost.ask')}
        {error && <Detail text={error.message} />}
      </Notice>
      {asking && <RecoveryDialog action={asking} provider={provider} onClose={() => setAsking(undefined)} />}
    </>
  )
}
