import type { StaleToggle } from '@togglery/core'
import type { ComponentChildren } from 'preact'
import type { Page, ProvidedToggle } from '../../src/api/shapes.js'
import { useWorkingCopy } from '../controls/fields.js'
import { Icon } from '../controls/icon.js'
import { Pager } from '../controls/pager.js'
import { StateBadge } from '../feature/feature-switch.js'
import { api } from '../state/api.js'
import { useResource } from '../state/resource.js'
import type { Params } from '../state/route.js'
import { staleWords } from '../words/stale.js'
import { t } from '../words/translate.js'
import { mark, Words } from '../words/words.js'
import { RetireCommand } from './retire-command.js'

const SIZE = 20

interface Props<Item> {
  kind: 'toggles' | 'stale'
  query: Params
  children(item: Item): ComponentChildren
}

/** A read-only list below the features, which is left out while it is empty. */
function Further<Item extends { name: string }>({ kind, query, children }: Props<Item>) {
  // Another search starts at its first page.
  const [offset, turnTo] = useWorkingCopy(query, () => 0)
  const { data } = useResource(
    (signal) =>
      api<Page & Record<typeof kind, Item[]>>('GET', kind, {
        query: { ...query, offset, limit: SIZE },
        signal,
      }),
    [query, offset],
  )
  if (!data?.total) return null
  return (
    <section class="stack further">
      <div>
        <h2>{t(`others.${kind}`)}</h2>
        <p class="help">{t(`others.${kind}Help`)}</p>
      </div>
      <ul class="card rows">
        {data[kind].map((item) => (
          <li class="row" key={item.name}>
            <span class="row-icon">
              <Icon name={kind === 'stale' ? 'warning' : 'lock'} />
            </span>
            <div class="row-name">
              <bdi class="name">{item.name}</bdi>
            </div>
            {children(item)}
          </li>
        ))}
      </ul>
      <Pager page={data} size={SIZE} onChange={(next) => turnTo(next, query)} />
    </section>
  )
}

export const ProvidedToggles = ({ q }: { q: string | undefined }) => (
  <Further<ProvidedToggle> kind="toggles" query={{ q }}>
    {({ active, provider }) => (
      <>
        <div class="row-state">
          <StateBadge state={active ? 'on' : 'off'} />
        </div>
        <p class="row-rules">
          <Words
            text={provider === null ? t('cause.error') : t('others.provider', { provider: mark(provider) })}
          />
        </p>
      </>
    )}
  </Further>
)

export const UndefinedNames = ({ days }: { days: string }) => (
  <Further<StaleToggle> kind="stale" query={{ days, kind: 'undefined' }}>
    {(stale) => (
      <div class="row-rules">
        <p>{staleWords(stale)}</p>
        <RetireCommand stale={stale} state="off" />
      </div>
    )}
  </Further>
)
