import type { Page } from '../../src/api/shapes.js'
import { t } from '../words/translate.js'
import { Icon } from './icon.js'

export function StepButtons({ back, forward }: { back?: () => void; forward?: () => void }) {
  // They stay focusable at either end, so that the keyboard does not lose its place.
  return (
    <div class="actions">
      <button class="button" aria-disabled={!back} onClick={back}>
        <Icon name="back" />
        {t('action.previous')}
      </button>
      <button class="button" aria-disabled={!forward} onClick={forward}>
        {t('action.next')}
        <Icon name="forward" />
      </button>
    </div>
  )
}

export function Pager({
  page,
  size,
  onChange,
}: {
  page: Page
  size: number
  onChange(offset: number): void
}) {
  const { total, offset, next } = page
  if (offset === 0 && next === null) return null
  return (
    <div class="pager">
      <span class="muted">
        {t('page.range', { from: Math.min(offset + 1, total), to: next ?? total, total })}
      </span>
      <StepButtons
        back={offset > 0 ? () => onChange(Math.max(0, offset - size)) : undefined}
        forward={next === null ? undefined : () => onChange(next)}
      />
    </div>
  )
}
