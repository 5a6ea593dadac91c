import { useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { Dialog, ReasonField } from '../controls/dialog.js'
import { Icon } from '../controls/icon.js'
import { Detail, Notice } from '../controls/notice.js'
import { Tags } from '../list/feature-row.js'
import { PauseWarning } from '../release/pause-warning.js'
import { ReleaseBadge } from '../release/release-badge.js'
import { featureApi } from '../state/api.js'
import { change } from '../state/changes.js'
import { useStatus } from '../state/status.js'
import { audienceOf } from '../words/conditions.js'
import { t } from '../words/translate.js'
import { mark, Words } from '../words/words.js'
import { FeatureSwitch, StateBadge } from './feature-switch.js'

export function FeatureHead({ feature }: { feature: FeatureView }) {
  const { name, description, tags, state, problem, overriddenBy } = feature
  const { canWrite, push } = useStatus()
  const [asking, setAsking] = useState<'kill' | 'revive'>()
  const offered = state === 'killed' ? 'revive' : 'kill'
  return (
    <>
      <div class="page-head">
        <div class="feature-title">
          <div class="row-title">
            <h1 class="name">
              <bdi>{name}</bdi>
            </h1>
            <Tags tags={tags} />
            <ReleaseBadge feature={feature} />
          </div>
          {description && (
            <p class="muted description">
              <bdi>{description}</bdi>
            </p>
          )}
        </div>
        {canWrite && (
          <button
            class={`button ${offered === 'kill' ? 'risky' : 'primary'}`}
            onClick={() => setAsking(offered)}
          >
            <Icon name="power" />
            {t(`${offered}.open`)}
          </button>
        )}
      </div>
      <div class={`card summary ${state}`}>
        <FeatureSwitch feature={feature} />
        <p>
          <Words text={audienceOf(feature)} />
        </p>
        <StateBadge state={state} />
      </div>
      {overriddenBy && (
        <Notice tone="warning" title={t('feature.overridden', { provider: mark(overriddenBy) })}>
          {t('feature.overriddenHelp')}
        </Notice>
      )}
      {problem && (
        <Notice tone="danger" title={t('feature.broken')}>
          <Detail text={problem} />
        </Notice>
      )}
      {asking && (
        <Dialog
          danger={asking === 'kill'}
          title={t(`${asking}.ask`, { name: mark(name) })}
          text={t(`${asking}.help`)}
          confirm={t(`${asking}.confirm`)}
          // No If-Match: a kill must go through, whatever else has changed.
          onSubmit={(body) =>
            change(
              feature,
              featureApi<FeatureView>('POST', name, `/${asking}`, { body }),
              t(`done.${asking}`, { name }),
            )
          }
          onClose={() => setAsking(undefined)}
        >
          {asking === 'kill' && <PauseWarning feature={feature} />}
          {!push && <p class="help">{t('kill.noPush')}</p>}
          <ReasonField />
        </Dialog>
      )}
    </>
  )
}
