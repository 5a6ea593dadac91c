import type { ToggleUsage } from '@togglery/core'
import type { FeatureView } from '../../src/api/shapes.js'
import { Icon } from '../controls/icon.js'
import { FeatureSwitch, StateBadge } from '../feature/feature-switch.js'
import { Sparkline } from '../insights/sparkline.js'
import { ReleaseBadge } from '../release/release-badge.js'
import { drafts } from '../state/drafts.js'
import { featureLink, linkTo } from '../state/route.js'
import { audienceOf } from '../words/conditions.js'
import { numbered, orderedWords } from '../words/ordered-rules.js'
import { staleWords } from '../words/stale.js'
import { t } from '../words/translate.js'
import { mark, Words } from '../words/words.js'
import { RetireCommand } from './retire-command.js'

export const Tags = ({ tags }: { tags: string[] }) => (
  <>
    {tags.map((tag) => (
      <a class="tag" href={linkTo('', { tag })}>
        <bdi>{String(tag)}</bdi>
      </a>
    ))}
  </>
)

const RULES_SHOWN = 3

export function FeatureRow({ feature, usage }: { feature: FeatureView; usage: ToggleUsage | undefined }) {
  const { name, description, tags, state, variants, goal, overriddenBy, stale } = feature
  const count = Array.isArray(variants) ? variants.length : 0
  const rules = state === 'killed' || state === 'broken' ? [] : orderedWords(feature.rules).map(numbered)
  return (
    <li class="row">
      <FeatureSwitch feature={feature} />
      <div class="row-name">
        <div class="row-title">
          <a class="name" href={featureLink(name)}>
            <bdi>{name}</bdi>
          </a>
          <Tags tags={tags.slice(0, 4)} />
          <ReleaseBadge feature={feature} />
          {drafts.get().has(name) && <span class="badge attention">{t('list.unsaved')}</span>}
        </div>
        {description && (
          <p class="muted clamp">
            <bdi>{description}</bdi>
          </p>
        )}
      </div>
      <div class="row-state">
        <StateBadge state={state} />
      </div>
      <div class="row-rules">
        <p class="clamp">
          <Words text={audienceOf(feature)} />
        </p>
        {rules.slice(0, RULES_SHOWN).map((text) => (
          <p class="clamp ordered-words">
            <Words text={text} />
          </p>
        ))}
        {rules.length > RULES_SHOWN && (
          <p class="aside">{t('ordered.more', { count: rules.length - RULES_SHOWN })}</p>
        )}
        {count > 0 && (
          <p class="aside">
            <Icon name="chart" />
            {t(goal ? 'list.experiment' : 'list.variants', { count })}
          </p>
        )}
        {overriddenBy && (
          <p class="aside caution">
            <Icon name="warning" />
            <span>
              <Words text={t('list.overridden', { provider: mark(overriddenBy) })} />
            </span>
          </p>
        )}
        {stale && (
          <p class="aside caution">
            <Icon name="clock" />
            {staleWords(stale)}
          </p>
        )}
        {stale && <RetireCommand stale={stale} state={state} />}
      </div>
      <div class="row-usage">{usage && <Sparkline usage={usage} />}</div>
    </li>
  )
}
