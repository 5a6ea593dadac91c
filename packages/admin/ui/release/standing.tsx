import type { Feature, ReleaseProgress } from '@togglery/core'
import { Detail, Notice } from '../controls/notice.js'
import { standingWords } from '../words/release.js'
import { isMessage, t } from '../words/translate.js'

/** It does not get past these without someone's doing. */
const STUCK: ReleaseProgress['waitingFor'][] = ['person', 'ids', 'others', 'clients', 'store']

function toneOf({ release: { state }, waitingFor }: ReleaseProgress) {
  if (waitingFor === null) return state === 'done' ? 'success' : 'danger'
  return STUCK.includes(waitingFor) ? 'warning' : 'info'
}

/** What a release is waiting for, or how it ended, with the evidence of a rollback. */
export function Standing({ feature, progress }: { feature: Feature; progress: ReleaseProgress }) {
  const { release, waitingFor, summary } = progress
  const help = `waiting.${waitingFor}Help`
  // Only the server's own sentence has the store's error.
  const detail = waitingFor === 'store' ? summary : release.reason
  return (
    <Notice
      tone={toneOf(progress)}
      title={standingWords(feature, progress)}
      urgent={release.state === 'rolled_back'}
    >
      {isMessage(help) ? t(help) : detail && <Detail text={detail} />}
    </Notice>
  )
}
