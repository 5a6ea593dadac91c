import { Fragment } from 'preact'
import { useRef, useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { Card } from '../controls/card.js'
import { Icon } from '../controls/icon.js'
import { Empty, Loaded } from '../controls/notice.js'
import { History } from '../history/history.js'
import { ResultsCard } from '../insights/results-card.js'
import { UsageCard } from '../insights/usage-card.js'
import { listLink } from '../list/list-page.js'
import { TryCard } from '../playground/try-card.js'
import { ReleaseTab } from '../release/release-tab.js'
import { ApiError, featureApi } from '../state/api.js'
import { draftOf, drafts, edit, withPatch } from '../state/drafts.js'
import { useResource } from '../state/resource.js'
import { featureLink, route } from '../state/route.js'
import { useStatus } from '../state/status.js'
import { t } from '../words/translate.js'
import type { Editing } from './editor.js'
import { FeatureHead } from './feature-head.js'
import { GrantsCard } from './grants-card.js'
import { OrderedRulesCard } from './ordered-rules-card.js'
import { SaveBar } from './save-bar.js'
import { SettingsCards } from './settings-cards.js'
import { TargetingCards } from './targeting-cards.js'
import { VariantsCard } from './variants-card.js'

const TABS = ['targeting', 'release', 'variants', 'usage', 'history', 'settings'] as const

function Tab({ tab, ...editing }: Editing & { tab: (typeof TABS)[number] }) {
  const { saved } = editing
  const { analytics } = useStatus()
  switch (tab) {
    case 'targeting':
      return (
        <>
          <TargetingCards {...editing} />
          <OrderedRulesCard {...editing} />
          <GrantsCard feature={saved} />
        </>
      )
    case 'release':
      return <ReleaseTab feature={saved} />
    case 'variants':
      return (
        <>
          {analytics && saved.runs.length > 0 && <ResultsCard name={saved.name} />}
          <VariantsCard {...editing} />
        </>
      )
    case 'usage':
      return <UsageCard name={saved.name} />
    case 'history':
      return (
        <Card title={t('tab.history')} help={t('history.help')}>
          <History name={saved.name} />
        </Card>
      )
    case 'settings':
      return <SettingsCards {...editing} />
  }
}

function Feature({ loaded }: { loaded: FeatureView }) {
  const { analytics } = useStatus()
  // The answer to a save stands in until the page has reloaded, so that the form does not jump back.
  const [done, setDone] = useState<{ over?: FeatureView; saved?: FeatureView; discards: number }>({
    discards: 0,
  })
  const saved = done.saved && done.over === loaded ? done.saved : loaded
  drafts.use()
  const draft = draftOf(saved)
  const tabs = TABS.filter((known) => analytics || known !== 'usage')
  const tab = tabs.find((known) => known === route.get().params.tab) ?? 'targeting'
  const panel = useRef<HTMLDivElement>(null)

  function finish(written?: FeatureView): void {
    setDone({ over: loaded, saved: written, discards: done.discards + Number(!written) })
    panel.current?.focus({ preventScroll: true })
  }

  return (
    <>
      <FeatureHead feature={saved} />
      <nav class="tabs underlined" aria-label={t('tab.label')}>
        {tabs.map((known) => (
          <a href={featureLink(saved.name, known)} aria-current={known === tab ? 'page' : undefined}>
            {t(`tab.${known}`)}
          </a>
        ))}
      </nav>
      <div class="two-columns">
        <div ref={panel} class="stack" tabIndex={-1}>
          <Fragment key={done.discards}>
            <Tab
              tab={tab}
              saved={saved}
              feature={withPatch(saved, draft?.patch)}
              onEdit={(patch) => edit(saved, patch)}
            />
          </Fragment>
        </div>
        <TryCard name={saved.name} patch={draft?.patch} enabled={saved.enabled} />
      </div>
      {draft && <SaveBar feature={saved} draft={draft} onDone={finish} />}
    </>
  )
}

export function FeaturePage({ name }: { name: string }) {
  const found = useResource((signal) => featureApi<FeatureView>('GET', name, '', { signal }), [name])
  const isMissing = found.error instanceof ApiError && found.error.code === 'FEATURE_NOT_FOUND'
  return (
    <>
      <a class="back" href={listLink}>
        <Icon name="back" />
        {t('feature.back')}
      </a>
      {isMissing ? (
        <>
          <h1 class="name">
            <bdi>{name || t('feature.missing')}</bdi>
          </h1>
          <div class="card padded">
            <Empty icon="search" title={t('feature.missing')} text={t('feature.missingHelp')} />
            {name && <History name={name} quiet />}
          </div>
        </>
      ) : (
        <Loaded from={found} rows={6}>
          {(feature) => <Feature loaded={feature} />}
        </Loaded>
      )}
    </>
  )
}
