import type { Explanation, FeaturePatch } from '@togglery/core'
import { Card } from '../controls/card.js'
import { Detail, Loaded, Notice } from '../controls/notice.js'
import { ApiError, featureApi } from '../state/api.js'
import { useResource } from '../state/resource.js'
import { t } from '../words/translate.js'
import { useContextForm } from './context-form.js'
import { Why } from './why.js'

/** One feature's answer for a context, with the edits that are not saved yet. */
export function TryCard({
  name,
  patch,
  enabled,
}: {
  name: string
  patch: FeaturePatch | undefined
  enabled: boolean
}) {
  const { context, views, form } = useContextForm()
  const answer = useResource(
    async (signal) => {
      const ask = (edit?: FeaturePatch) =>
        featureApi<Explanation>('POST', name, '/explain', { body: { context, patch: edit }, signal })
      const now = await ask(patch)
      // Rules are mostly written before the release, when "it is switched off" says too little.
      const released = now.cause === 'disabled' ? await ask({ ...patch, enabled: true }) : undefined
      return { now, released, unsaved: patch !== undefined }
    },
    [name, context, patch, enabled],
    150,
  )
  const { error } = answer
  return (
    <Card title={t('try.title')} actions={views}>
      {form}
      <div class="stack tight" aria-live="polite">
        {patch && error instanceof ApiError && error.code.startsWith('INVALID') ? (
          <Notice tone="info" title={t('try.incomplete')}>
            <Detail text={error.message} />
          </Notice>
        ) : (
          <Loaded from={answer} rows={2}>
            {({ now, released, unsaved }) => (
              <>
                <div class={`answer ${now.active ? 'on' : 'off'}`}>
                  <div class="actions spread">
                    <strong>{t(now.active ? 'try.on' : 'try.off')}</strong>
                    {unsaved && <span class="badge attention">{t('try.unsaved')}</span>}
                  </div>
                  <Why explanation={now} />
                </div>
                {released && (
                  <div class="answer later">
                    <strong>{t(released.active ? 'try.laterOn' : 'try.laterOff')}</strong>
                    <Why later explanation={released} />
                  </div>
                )}
              </>
            )}
          </Loaded>
        )}
      </div>
    </Card>
  )
}
