import type { AdminStatus } from '../../src/api/shapes.js'
import { Detail, Notice } from '../controls/notice.js'
import { connection } from '../state/api.js'
import { dateTime } from '../words/format.js'
import { t } from '../words/translate.js'
import { mark } from '../words/words.js'

/** What is wrong with the way to the server, or from there to a store. */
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
      {status.stores
        .filter((store) => store.state === 'away')
        .map(({ provider, syncedAt, error }) => (
          <Notice tone="warning" title={t('banner.away', { provider: mark(provider) })} urgent>
            {syncedAt ? t('banner.awayHelp', { date: dateTime(syncedAt) }) : t('banner.neverReadHelp')}
            {error && <Detail text={error.message} />}
          </Notice>
        ))}
    </>
  )
}
