import type { Entity } from '@togglery/core'
import { useState } from 'preact/hooks'
import type { FeatureView, Page } from '../../src/api/shapes.js'
import { Card } from '../controls/card.js'
import { Dialog, ReasonField } from '../controls/dialog.js'
import { Field, Search } from '../controls/fields.js'
import { Icon, RemoveButton } from '../controls/icon.js'
import { Loaded } from '../controls/notice.js'
import { Pager } from '../controls/pager.js'
import { featureApi } from '../state/api.js'
import { change, showError } from '../state/changes.js'
import { useResource } from '../state/resource.js'
import { useStatus } from '../state/status.js'
import { splitList } from '../words/literal.js'
import { t } from '../words/translate.js'

const SIZE = 30

function GrantDialog({ feature, onClose }: { feature: FeatureView; onClose(): void }) {
  async function grant({ type = '', ids = '', reason }: Record<string, string | undefined>) {
    const entities = [...new Set(splitList(ids))].map((id) => ({ type, id }))
    const write = featureApi<FeatureView>('POST', feature.name, '/grants', { body: { entities, reason } })
    await change(feature, write, t('done.grant', { count: entities.length }))
  }
  return (
    <Dialog title={t('grants.add')} confirm={t('grants.confirm')} onSubmit={grant} onClose={onClose}>
      <Field label={t('grants.ids')} help={t('grants.idsHelp')}>
        <textarea name="ids" class="code" dir="auto" rows={5} required spellcheck={false} />
      </Field>
      <Field label={t('grants.type')} help={t('grants.typeHelp')}>
        <input name="type" class="code" dir="auto" defaultValue="user" required spellcheck={false} />
      </Field>
      <ReasonField />
    </Dialog>
  )
}

export function GrantsCard({ feature }: { feature: FeatureView }) {
  const { name, grantCount } = feature
  const { canWrite } = useStatus()
  const [query, setQuery] = useState({ q: '', offset: 0, limit: SIZE })
  const [adding, setAdding] = useState(false)
  const found = useResource(
    (signal) => featureApi<Page & { grants: Entity[] }>('GET', name, '/grants', { query, signal }),
    [name, query],
    120,
  )

  function revoke(entity: Entity): void {
    const write = featureApi<FeatureView>('POST', name, '/grants/revoke', { body: { entities: [entity] } })
    change(feature, write, t('done.revoke', { ...entity })).catch(showError)
  }

  const add = canWrite && (
    <button class="button" onClick={() => setAdding(true)}>
      <Icon name="plus" />
      {t('grants.add')}
    </button>
  )
  return (
    <Card title={t('grants.title')} help={t('grants.help')} actions={add}>
      {grantCount === 0 ? (
        <p class="muted">{t('grants.none')}</p>
      ) : (
        <>
          <Search
            label={t('grants.search', { count: grantCount })}
            value={query.q}
            onChange={(q) => setQuery({ ...query, q, offset: 0 })}
          />
          <Loaded from={found} rows={1}>
            {(page) => (
              <>
                {page.total === 0 && <p class="muted">{t('grants.noMatch')}</p>}
                <ul class="grants">
                  {page.grants.map((entity) => (
                    <li class="chip" key={JSON.stringify(entity)}>
                      <bdi class="muted">{entity.type}</bdi> <bdi>{entity.id}</bdi>
                      {canWrite && (
                        <RemoveButton
                          label={t('grants.revoke', { ...entity })}
                          onClick={() => revoke(entity)}
                        />
                      )}
                    </li>
                  ))}
                </ul>
                <Pager page={page} size={SIZE} onChange={(offset) => setQuery({ ...query, offset })} />
              </>
            )}
          </Loaded>
        </>
      )}
      {adding && <GrantDialog feature={feature} onClose={() => setAdding(false)} />}
    </Card>
  )
}
