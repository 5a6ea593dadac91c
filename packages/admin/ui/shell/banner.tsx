import type { StoreStatus, WebhookStatus } from '@togglery/core'
import { Fragment } from 'preact'
import type { AdminStatus } from '../../src/api/shapes.js'
import { Detail, Notice } from '../controls/notice.js'
import { connection } from '../state/api.js'
import { dateTime } from '../words/format.js'
import { t } from '../words/translate.js'
import { mark } from '../words/words.js'
import { LostChanges } from './lost-changes.js'
import { LostStore } from './lost-store.js'

function StoreHealth({ store }: { store: StoreStatus }) {
  const { provider, state, syncedAt, error } = store
  if (state === 'ok') return null
  if (error?.code === 'STORE_LOST') return <LostStore store={store} />
  const kind = !error ? 'loading' : error.code === 'STORE_UNAVAILABLE' ? 'away' : 'unusable'
  return (
    <Notice tone="warning" title={t(`banner.${kind}`, { provider: mark(provider) })} urgent>
      {syncedAt ? t('banner.awayHelp', { date: dateTime(syncedAt) }) : t('banner.neverReadHelp')}
      {error && <Detail text={error.message} />}
    </Notice>
  )
}

function WebhookHealth({ webhook }: { webhook: WebhookStatus }) {
  const { host, state, failingSince, pending, error } = webhook
  if (state === 'ok') return null
  return (
    <Notice tone="warning" title={t('webhook.failing', { host: mark(host) })}>
      {failingSince && t('webhook.since', { date: dateTime(failingSince) })}{' '}
      {pending > 0 && t('webhook.pending', { count: pending })}
      {error && <Detail text={error} />}
    </Notice>
  )
}

/** What is wrong with the way to the server, or from there to a store or a webhook. */
export function Banner({ status }: { status: AdminStatus }) {
  const state = connection.use()
  if (state !== 'ok') {
    // Another tab, so that the edits in this one are kept.
    const signIn = state === 'signedOut' && (
      <a class="button" href={location.pathname} target="_blank">
        {t('banner.signIn')}
      </a>
    )
    return (
      <Notice tone="warning" title={t(`banner.${state}`)} actions={signIn} urgent>
        {t(`banner.${state}Help`)}
      </Notice>
    )
  }
  return (
    <>
      {status.stores.map((store) => (
        <Fragment key={store.provider}>
          <StoreHealth store={store} />
          <LostChanges store={store} />
        </Fragment>
      ))}
      {status.webhooks?.map((webhook) => (
        <WebhookHealth webhook={webhook} />
      ))}
    </>
  )
}
