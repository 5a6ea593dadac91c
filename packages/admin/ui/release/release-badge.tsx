import type { Feature, Release } from '@togglery/core'
import { Icon, type IconName } from '../controls/icon.js'
import { featureLink } from '../state/route.js'
import { rolloutPercent } from '../words/format.js'
import { t } from '../words/translate.js'
import { percentageOf } from './percentage.js'
import { isOver } from './states.js'

const LOOKS: Record<Release['state'], [tone: string, icon: IconName]> = {
  scheduled: ['info', 'clock'],
  running: ['info', 'rise'],
  paused: ['attention', 'pause'],
  done: ['success', 'check'],
  rolled_back: ['danger', 'undo'],
}

export function ReleaseBadge({ feature }: { feature: Feature }) {
  const { name, release, enabled, conditions } = feature
  // One that was damaged in the store must not take the list with it.
  if (!release || !Object.hasOwn(LOOKS, release.state) || !Array.isArray(release.stages)) return null
  const percentage = enabled ? (percentageOf(conditions) ?? 100) : 0
  // Once someone has moved on from where it ended, it is history.
  if (isOver(release) && (percentage !== release.percentage || release.stages.length === 0 || feature.killed))
    return null
  const [tone, icon] = LOOKS[release.state]
  return (
    <a class={`badge ${tone}`} href={featureLink(name, 'release')}>
      <Icon name={icon} />
      {t(`badge.${release.state}`, { percentage: rolloutPercent(percentage) })}
    </a>
  )
}
