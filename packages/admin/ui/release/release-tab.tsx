import type { ReleaseProgress } from '@togglery/core'
import { useEffect, useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { Card } from '../controls/card.js'
import { Empty, Loaded } from '../controls/notice.js'
import { featureApi } from '../state/api.js'
import { useResource } from '../state/resource.js'
import { useStatus } from '../state/status.js'
import { planWords } from '../words/release.js'
import { t } from '../words/translate.js'
import { ReleaseControls } from './controls.js'
import { FailurePlot } from './failure-plot.js'
import { Standing } from './standing.js'
import { Steps } from './steps.js'

/** Outcomes are no change to the store, so no event tells of them. */
function useProgress({ name, release }: FeatureView) {
  const [asked, setAsked] = useState(0)
  const progress = useResource(
    (signal) => featureApi<ReleaseProgress>('GET', name, '/release', { signal }),
    [name, asked],
  )
  useEffect(() => {
    if (release?.state !== 'running' && release?.state !== 'scheduled') return
    const again = () => document.hidden || setAsked(asked + 1)
    const timer = setInterval(again, release.hold < 60 ? 1000 : 5000)
    return () => clearInterval(timer)
  }, [progress, release?.state])
  return progress
}

function Progress({ feature }: { feature: FeatureView }) {
  return (
    <Loaded from={useProgress(feature)}>
      {(progress) => (
        <>
          <Steps release={progress.release} />
          <Standing feature={feature} progress={progress} />
          {progress.series.length > 0 && <FailurePlot series={progress.series} />}
        </>
      )}
    </Loaded>
  )
}

export function ReleaseTab({ feature }: { feature: FeatureView }) {
  const { release } = feature
  const { canWrite } = useStatus()
  return (
    <Card
      title={t('release.title')}
      help={release && planWords(release)}
      actions={canWrite && <ReleaseControls feature={feature} />}
    >
      {release ? (
        <Progress key={release.id} feature={feature} />
      ) : (
        <Empty icon="rise" title={t('release.none')} text={t('release.noneHelp')} />
      )}
    </Card>
  )
}
