import type { StoreStatus } from '@togglery/core'
import { useState } from 'preact/hooks'
import { Detail, Notice } from '../controls/notice.js'
import { featureLink } from '../state/route.js'
import { useStatus } from '../state/status.js'
import { withStorage } from '../state/storage.js'
import { dateTime } from '../words/format.js'
import { t } from '../words/translate.js'
import { mark } from '../words/words.js'

const DISMISSED = 'togglery-seen-losses'
const REMEMBERED = 50
const SHOWN = 12

/** Changes that a failover or a restored backup has undone. It stays until this browser dismisses it. */
export function LostChanges({ store: { provider, lostChanges } }: { store: StoreStatus }) {
  const { store: served } = useStatus()
  // By their time: the same revisions can be lost twice.
  const [seen, setSeen] = useState(
    () => withStorage((storage) => storage.getItem(DISMISSED))?.split(' ') ?? [],
  )
  if (!lostChanges || seen.includes(lostChanges.at)) return null
  const { at, features, message } = lostChanges
  function dismiss(): void {
    const next = [...seen, at].slice(-REMEMBERED)
    withStorage((storage) => storage.setItem(DISMISSED, next.join(' ')))
    setSeen(next)
  }
  const action = (
    <button class="button" onClick={dismiss}>
      {t('action.dismiss')}
    </button>
  )
  return (
    <Notice tone="danger" title={t('undone.title', { provider: mark(provider) })} actions={action} urgent>
      {t('undone.help', { date: dateTime(at) })}
      <ul class="names">
        {features.slice(0, SHOWN).map((name) => (
          <li class="name">
            {provider === served ? (
              <a href={featureLink(name)}>
                <bdi>{name}</bdi>
              </a>
            ) : (
              <bdi>{name}</bdi>
            )}
          </li>
        ))}
        {features.length > SHOWN && <li>{t('rule.more', { count: features.length - SHOWN })}</li>}
      </ul>
      <Detail text={message} />
    </Notice>
  )
}
