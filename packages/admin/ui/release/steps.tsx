import type { Release } from '@togglery/core'
import { Icon, type IconName } from '../controls/icon.js'
import { dateTime, moment, rolloutPercent } from '../words/format.js'
import { t } from '../words/translate.js'
import { isOver } from './states.js'

type Standing = Exclude<Release['state'], 'scheduled'> | 'passed' | 'skipped' | 'ahead' | 'unreached'

const ICONS: Partial<Record<Standing, IconName>> = {
  passed: 'check',
  done: 'check',
  running: 'rise',
  paused: 'pause',
  rolled_back: 'close',
}

/** The planned steps, and among them any percentage from which a person has resumed. */
function stepsOf(release: Release) {
  const { steps, stages, state } = release
  const now = stages.at(-1)?.percentage ?? 0
  const all = new Set([...steps, ...stages.map(({ percentage }) => percentage), 100])
  return [...all]
    .sort((a, b) => a - b)
    .map((percentage): { percentage: number; standing: Standing; at?: string } => {
      if (percentage > now || state === 'scheduled')
        return { percentage, standing: isOver(release) ? 'unreached' : 'ahead' }
      const at = stages.findLast((stage) => stage.percentage === percentage)?.at
      return { percentage, at, standing: percentage === now ? state : at ? 'passed' : 'skipped' }
    })
}

export function Steps({ release }: { release: Release }) {
  const first = release.stages[0]?.at ?? ''
  return (
    <ol class="release-steps" aria-label={t('steps.label')}>
      {stepsOf(release).map(({ percentage, standing, at }) => (
        <li
          data-standing={standing}
          aria-current={standing === 'running' || standing === 'paused' ? 'step' : undefined}
        >
          <i>{ICONS[standing] && <Icon name={ICONS[standing]} />}</i>
          <b>{rolloutPercent(percentage)}</b>
          <span>{t(`steps.${standing}`)}</span>
          {at && (
            <time dateTime={at} title={dateTime(at)}>
              {t('steps.began', { time: moment(at, first, release.hold < 60) })}
            </time>
          )}
        </li>
      ))}
    </ol>
  )
}
