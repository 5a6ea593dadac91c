import type { ToggleUsage } from '@togglery/core'
import { useState } from 'preact/hooks'
import type { FeatureList } from '../../src/api/shapes.js'
import { Icon } from '../controls/icon.js'
import { Empty, Loaded } from '../controls/notice.js'
import { Pager } from '../controls/pager.js'
import { api } from '../state/api.js'
import { useResource } from '../state/resource.js'
import { linkTo, replaceRoute, route, type Params } from '../state/route.js'
import { useStatus } from '../state/status.js'
import { t } from '../words/translate.js'
import { CreateDialog } from './create-dialog.js'
import { FeatureRow } from './feature-row.js'
import { Filters } from './filters.js'
import { ProvidedToggles, UndefinedNames } from './other-toggles.js'

const SIZE = 50
const TYPING_MS = 120

/** The list as it was last seen, filters and all, for the way back from a feature. */
export let listLink = '#/'

export function ListPage() {
  const { params } = route.get()
  const { q, state, tag, stale, offset } = params
  const { canWrite, analytics, away } = useStatus()
  const [creating, setCreating] = useState(false)
  const query = { q, state, tag, stale, offset, limit: SIZE }
  const list = useResource(
    (signal) => api<FeatureList>('GET', 'features', { query, signal }),
    [query],
    TYPING_MS,
  )
  // Apart from the list, which must not wait for the store.
  const usage = useResource(
    async (signal) =>
      analytics && !away ? api<{ usage: ToggleUsage[] }>('GET', 'usage', { query, signal }) : null,
    [query, away],
    TYPING_MS * 2,
  )
  const usages = new Map(usage.data?.usage.map((known) => [known.name, known]))
  const filter = (changed: Params) => replaceRoute(linkTo('', { ...params, offset: 0, ...changed }))
  const isFiltered = Boolean(q || state || tag || stale || offset)
  listLink = linkTo('', params)

  const create = canWrite && (
    <button class="button primary" onClick={() => setCreating(true)}>
      <Icon name="plus" />
      {t('list.create')}
    </button>
  )
  const nothing = isFiltered ? (
    <Empty icon="search" title={t('list.noMatch')}>
      <a class="button" href="#/">
        {t('list.clear')}
      </a>
    </Empty>
  ) : (
    <Empty icon="toggle" title={t('list.empty')} text={t('list.emptyHelp')} />
  )

  return (
    <>
      <div class="page-head">
        <h1>{t('nav.features')}</h1>
        {create}
      </div>
      <Filters params={params} list={list.data} onChange={filter} />
      <Loaded from={list} rows={6}>
        {(found) => (
          <>
            <p class="unseen" role="status">
              {t('list.found', { count: found.total })}
            </p>
            <div class="card">
              {found.features.length === 0 ? (
                nothing
              ) : (
                <>
                  <div class="row row-head" aria-hidden="true">
                    <span class="row-name">{t('list.feature')}</span>
                    <span class="row-state">{t('list.state')}</span>
                    <span class="row-rules">{t('list.audience')}</span>
                    <span class="row-usage">{analytics && t('list.checks')}</span>
                  </div>
                  <ul class="rows" aria-label={t('nav.features')}>
                    {found.features.map((feature) => (
                      <FeatureRow key={feature.name} feature={feature} usage={usages.get(feature.name)} />
                    ))}
                  </ul>
                </>
              )}
            </div>
            <Pager
              page={found}
              size={SIZE}
              onChange={(next) => {
                filter({ offset: next })
                scrollTo(0, 0)
              }}
            />
            {stale ? <UndefinedNames days={stale} /> : !state && !tag && <ProvidedToggles q={q} />}
          </>
        )}
      </Loaded>
      {creating && (
        <CreateDialog
          suggested={list.data?.total === 0 ? (q ?? '') : ''}
          onClose={() => setCreating(false)}
        />
      )}
    </>
  )
}
