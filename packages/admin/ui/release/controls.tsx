import { useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { Dialog, ReasonField, useWork } from '../controls/dialog.js'
import { Icon } from '../controls/icon.js'
import { featureApi, isConflict } from '../state/api.js'
import { showError, toast } from '../state/changes.js'
import { hasUnsavedRules } from '../state/drafts.js'
import { reload } from '../state/live.js'
import { rolloutPercent } from '../words/format.js'
import { t } from '../words/translate.js'
import { mark } from '../words/words.js'
import { percentageOf } from './percentage.js'
import { StartDialog } from './start-dialog.js'
import { isMoving, isOver } from './states.js'

type Control = 'pause' | 'resume' | 'next' | 'abort'

function nextOf({ release, conditions }: FeatureView): number {
  const now = release?.stages.length ? (percentageOf(conditions) ?? 100) : 0
  return release?.steps.find((step) => step > now) ?? 100
}

/** An abort that comes just after the last step still means that no one is to have the feature. */
async function abortLate({ name, release }: FeatureView, body: object | undefined, refusal: unknown) {
  const now = await featureApi<FeatureView>('GET', name)
  const hasJustEnded = now.release?.id === release?.id && now.release?.state === 'done' && now.enabled
  if (!hasJustEnded) throw refusal
  await featureApi('POST', name, '/rollout', { body: { ...body, percentage: 0 }, ifMatch: now.revision })
}

async function send(control: Control, feature: FeatureView, body?: object): Promise<void> {
  const { name, revision } = feature
  // Stopping is always safe. Going on is not, from a step or under rules that one has not seen.
  const ifMatch = control === 'pause' || control === 'abort' ? undefined : revision
  const write = featureApi('POST', name, `/release/${control}`, { body, ifMatch })
  await (
    control === 'abort' ? write.catch((error: unknown) => abortLate(feature, body, error)) : write
  ).finally(reload)
  toast.set({ text: t(`done.${control}`, { name }) })
}

export function ReleaseControls({ feature }: { feature: FeatureView }) {
  const { name, release } = feature
  const [asking, setAsking] = useState<{ control: Exclude<Control, 'pause'> | 'start'; seen: FeatureView }>()
  const { busy, run } = useWork()
  const close = () => setAsking(undefined)

  function ask(control: NonNullable<typeof asking>['control']): void {
    const switchesOn = control === 'start' || (control !== 'abort' && !feature.enabled)
    if (switchesOn && hasUnsavedRules(name)) toast.set({ text: t('release.saveFirst', { name }) })
    else setAsking({ control, seen: feature })
  }

  function dialog({ control, seen }: NonNullable<typeof asking>) {
    if (control === 'start') return <StartDialog feature={feature} onClose={close} />
    return (
      <Dialog
        danger={control === 'abort'}
        title={t(`${control}.ask`, { name: mark(name), next: rolloutPercent(nextOf(seen)) })}
        text={t(`${control}.help`)}
        confirm={t(`${control}.confirm`)}
        onSubmit={(body) =>
          send(control, nextOf(seen) === nextOf(feature) ? feature : seen, body).catch((error: unknown) => {
            // The question was about a step that has passed, so it cannot be asked again.
            if (!isConflict(error)) throw error
            showError(error)
          })
        }
        onClose={close}
      >
        <ReasonField />
      </Dialog>
    )
  }

  const moves = isMoving(feature)
  return (
    <div class="actions">
      {!release || isOver(release) ? (
        <button class={`button ${release ? '' : 'primary'}`} onClick={() => ask('start')}>
          {t('start.open')}
        </button>
      ) : (
        <>
          {/* One button for both, which keeps the keyboard's focus. */}
          <button
            class="button"
            aria-busy={busy}
            onClick={() => (moves ? run(() => send('pause', feature).catch(showError)) : ask('resume'))}
          >
            <Icon name={moves ? 'pause' : 'play'} />
            {t(moves ? 'pause.open' : 'resume.open')}
          </button>
          <button class="button" onClick={() => ask('next')}>
            {t('next.open')}
          </button>
          <button class="button risky" onClick={() => ask('abort')}>
            {t('abort.open')}
          </button>
        </>
      )}
      {asking && dialog(asking)}
    </div>
  )
}
