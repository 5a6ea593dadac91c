import type { JournalEntry } from '@togglery/core'
import type { FeatureView } from '../../src/api/shapes.js'
import { Notice } from '../controls/notice.js'
import { featureApi } from '../state/api.js'
import { useResource } from '../state/resource.js'
import { rolloutPercent } from '../words/format.js'
import { t } from '../words/translate.js'
import { PauseWarning } from './pause-warning.js'
import { percentageOf } from './percentage.js'

/** Undoing a change of the percentage puts back the one from before it, wherever a release has moved it since. */
export function UndoWarning({ entry: { name, before, after } }: { entry: JournalEntry }) {
  const { data: feature } = useResource(
    (signal) => featureApi<FeatureView>('GET', name, '', { signal }),
    [name],
  )
  if (!feature?.release || !before || !after) return null
  const restored =
    (percentageOf(before.conditions) ?? 100) === (percentageOf(after.conditions) ?? 100) ? feature : before
  const [from = 100, to = 100] = [feature, restored].map(({ conditions }) => percentageOf(conditions))
  const stops = (after.enabled && !before.enabled) || (before.killed && !after.killed)
  const title = t('undo.percentage', { from: rolloutPercent(from), to: rolloutPercent(to) })
  return (
    <>
      {from !== to && <Notice tone="warning" title={title} urgent />}
      {(from !== to || stops) && <PauseWarning feature={feature} />}
    </>
  )
}
