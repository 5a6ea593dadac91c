import type { FeatureList } from '../../src/api/shapes.js'
import { Choice, Search, typed } from '../controls/fields.js'
import type { Params } from '../state/route.js'
import { useStatus } from '../state/status.js'
import { number } from '../words/format.js'
import { t } from '../words/translate.js'

const STALE_DAYS = [7, 30, 90]

interface Props {
  params: Record<string, string | undefined>
  list: FeatureList | undefined
  onChange(params: Params): void
}

export function Filters({ params: { q = '', state = '', tag = '', stale = '' }, list, onChange }: Props) {
  const { analytics } = useStatus()
  const counted = (label: string, count: number | undefined) => (
    <>
      {label} {count !== undefined && <span class="count">{number(count)}</span>}
    </>
  )
  const states = (['on', 'partial', 'off', 'killed', 'broken'] as const)
    .filter((known) => known !== 'broken' || known === state || list?.counts.broken)
    .map((value) => ({ value, label: counted(t(`state.${value}`), list?.counts[value]) }))
  const total = list && Object.values(list.counts).reduce((sum, count) => sum + count)
  const tags = [...new Set([...(list?.tags ?? []), tag])].filter(Boolean)
  return (
    <div class="filters" role="search">
      <Search label={t('list.search')} value={q} onChange={(text) => onChange({ q: text })} />
      <Choice
        label={t('list.state')}
        value={state}
        options={[{ value: '', label: counted(t('list.all'), total) }, ...states]}
        onChange={(value) => onChange({ state: value })}
      />
      {tags.length > 0 && (
        <select aria-label={t('list.tag')} value={tag} onChange={typed((value) => onChange({ tag: value }))}>
          <option value="">{t('list.anyTag')}</option>
          {tags.map((known) => (
            <option value={known}>{known}</option>
          ))}
        </select>
      )}
      {analytics && (
        <select
          aria-label={t('list.use')}
          value={stale}
          onChange={typed((value) => onChange({ stale: value }))}
        >
          <option value="">{t('list.anyUse')}</option>
          {STALE_DAYS.map((count) => (
            <option value={count}>{t('list.staleFor', { count })}</option>
          ))}
        </select>
      )}
    </div>
  )
}
