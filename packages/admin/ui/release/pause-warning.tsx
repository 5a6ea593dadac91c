import type { Feature } from '@togglery/core'
import { Notice } from '../controls/notice.js'
import { t } from '../words/translate.js'
import { isMoving } from './states.js'

/** Goes beside a change that takes a feature out of its release's hands. */
export function PauseWarning({ feature }: { feature: Feature }) {
  if (!isMoving(feature)) return null
  return (
    <Notice tone="warning" title={t('release.pauses')} urgent>
      {t('release.pausesHelp')}
    </Notice>
  )
}
