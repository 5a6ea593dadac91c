import { useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { Card } from '../controls/card.js'
import { Chips } from '../controls/chips.js'
import { Dialog, ReasonField } from '../controls/dialog.js'
import { Field, typed } from '../controls/fields.js'
import { featureApi } from '../state/api.js'
import { change, pastSteps } from '../state/changes.js'
import { drafts, setDraft } from '../state/drafts.js'
import { featureLink, replaceRoute } from '../state/route.js'
import { useStatus } from '../state/status.js'
import { t } from '../words/translate.js'
import { mark } from '../words/words.js'
import { Editor, type Editing } from './editor.js'

export function SettingsCards({ saved, feature, onEdit }: Editing) {
  const { name } = saved
  const { canWrite } = useStatus()
  const [asking, setAsking] = useState<'rename' | 'remove'>()
  const close = () => setAsking(undefined)

  async function rename({ to = '', reason }: Record<string, string | undefined>) {
    const write = pastSteps(saved, ({ revision }) =>
      featureApi<FeatureView>('POST', name, '/rename', { body: { to, reason }, ifMatch: revision }),
    )
    await change(saved, write, t('done.rename', { name, to }))
    const draft = drafts.get().get(name)
    setDraft(name, undefined)
    setDraft(to, draft)
    replaceRoute(featureLink(to, 'settings'))
  }

  async function remove({ reason }: Record<string, string | undefined>) {
    await change(
      saved,
      pastSteps(saved, ({ revision }) =>
        featureApi<undefined>('DELETE', name, '', { query: { reason }, ifMatch: revision }),
      ),
      t('done.remove', { name }),
    )
    setDraft(name, undefined)
    replaceRoute('#/')
  }

  return (
    <>
      <Card title={t('settings.details')}>
        <Editor>
          <Field label={t('field.description')}>
            <textarea
              dir="auto"
              rows={3}
              value={feature.description}
              onInput={typed((description) => onEdit({ description }))}
            />
          </Field>
          <div class="field">
            <span aria-hidden="true">{t('field.tags')}</span>
            <Chips label={t('field.tags')} values={feature.tags} onChange={(tags) => onEdit({ tags })} />
          </div>
        </Editor>
      </Card>
      {canWrite &&
        (['rename', 'remove'] as const).map((action) => (
          <Card
            title={t(`${action}.title`)}
            help={t(`${action}.help`)}
            actions={
              <button
                class={`button ${action === 'remove' ? 'risky' : ''}`}
                onClick={() => setAsking(action)}
              >
                {t(`${action}.open`)}
              </button>
            }
          />
        ))}
      {asking === 'rename' && (
        <Dialog
          title={t('rename.ask', { name: mark(name) })}
          text={t('rename.help')}
          confirm={t('rename.confirm')}
          onSubmit={rename}
          onClose={close}
        >
          <Field label={t('rename.to')}>
            <input name="to" class="code" dir="auto" defaultValue={name} required autocomplete="off" />
          </Field>
          <ReasonField />
        </Dialog>
      )}
      {asking === 'remove' && (
        <Dialog
          danger
          title={t('remove.ask', { name: mark(name) })}
          text={t('remove.help')}
          confirm={t('remove.confirm')}
          onSubmit={remove}
          onClose={close}
        >
          <ReasonField />
        </Dialog>
      )}
    </>
  )
}
