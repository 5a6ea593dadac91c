import type { Explanation } from '@togglery/core'
import { useState } from 'preact/hooks'
import type { Page } from '../../src/api/shapes.js'
import { Card } from '../controls/card.js'
import { Search, typed } from '../controls/fields.js'
import { Empty, Loaded } from '../controls/notice.js'
import { Pager } from '../controls/pager.js'
import { StateBadge } from '../feature/feature-switch.js'
import { api } from '../state/api.js'
import { drafts } from '../state/drafts.js'
import { useResource } from '../state/resource.js'
import { featureLink } from '../state/route.js'
import { useStatus } from '../state/status.js'
import { t } from '../words/translate.js'
import { useContextForm } from './context-form.js'
import { Why } from './why.js'

const SIZE = 50

function Answer({ explanation, unsaved }: { explanation: Explanation; unsaved: boolean }) {
  const { name, active, trace } = explanation
  const { store } = useStatus()
  const isStored = trace.some((said) => said.provider === store && said.active !== undefined)
  return (
    <li class="explained">
      <StateBadge state={active ? 'on' : 'off'} />
      <div class="row-title">
        {isStored ? (
          <a class="name" href={featureLink(name)}>
            <bdi>{name}</bdi>
          </a>
        ) : (
          <bdi class="name">{name}</bdi>
        )}
        {unsaved && <span class="badge attention">{t('try.unsaved')}</span>}
      </div>
      <Why explanation={explanation} />
    </li>
  )
}

export function PlaygroundPage() {
  const { context, views, form } = useContextForm()
  const unsaved = drafts.use()
  const [edited, setEdited] = useState([...unsaved.keys()].at(-1) ?? '')
  const [query, setQuery] = useState({ q: '', offset: 0, limit: SIZE })
  const patch = unsaved.get(edited)?.patch
  const body = { context, draft: patch && { name: edited, patch } }
  const found = useResource(
    (signal) => api<Page & { explanations: Explanation[] }>('POST', 'explain', { query, body, signal }),
    [query, body],
    150,
  )
  return (
    <>
      <div>
        <h1>{t('nav.playground')}</h1>
        <p class="muted">{t('playground.help')}</p>
      </div>
      <div class="two-columns reversed">
        <Card title={t('context.title')} actions={views}>
          {form}
          <p class="help">{t('form.literals')}</p>
        </Card>
        <div class="stack">
          <div class="filters">
            <Search
              label={t('playground.search')}
              value={query.q}
              onChange={(q) => setQuery({ ...query, q, offset: 0 })}
            />
            {unsaved.size > 0 && (
              <select aria-label={t('playground.version')} value={edited} onChange={typed(setEdited)}>
                <option value="">{t('playground.saved')}</option>
                {Array.from(unsaved.keys(), (name) => (
                  <option value={name}>{t('playground.draft', { name })}</option>
                ))}
              </select>
            )}
          </div>
          <Loaded from={found} rows={6}>
            {(page) => (
              <>
                <div class="card">
                  {page.total === 0 && <Empty icon="search" title={t('playground.none')} />}
                  <ul class="rows" aria-label={t('playground.answers')}>
                    {page.explanations.map((explanation) => (
                      <Answer
                        key={explanation.name}
                        explanation={explanation}
                        unsaved={explanation.name === body.draft?.name}
                      />
                    ))}
                  </ul>
                </div>
                <Pager page={page} size={SIZE} onChange={(offset) => setQuery({ ...query, offset })} />
              </>
            )}
          </Loaded>
        </div>
      </div>
    </>
  )
}
