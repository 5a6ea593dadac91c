import type { FeatureView } from '../../src/api/shapes.js'
import { Dialog } from '../controls/dialog.js'
import { Field } from '../controls/fields.js'
import { api } from '../state/api.js'
import { change } from '../state/changes.js'
import { featureLink } from '../state/route.js'
import { t } from '../words/translate.js'

export function CreateDialog({ suggested, onClose }: { suggested: string; onClose(): void }) {
  async function create({ name = '', description }: Record<string, string | undefined>) {
    const write = api<FeatureView>('POST', 'features', { body: { name, description } })
    await change(undefined, write, t('done.create', { name }))
    location.hash = featureLink(name)
  }
  return (
    <Dialog
      title={t('create.title')}
      text={t('create.help')}
      confirm={t('create.confirm')}
      onSubmit={create}
      onClose={onClose}
    >
      <Field label={t('field.name')} help={t('create.nameHelp')}>
        <input
          name="name"
          class="code"
          dir="auto"
          defaultValue={suggested}
          required
          autocomplete="off"
          spellcheck={false}
        />
      </Field>
      <Field label={t('field.description')}>
        <textarea name="description" dir="auto" rows={2} />
      </Field>
    </Dialog>
  )
}
