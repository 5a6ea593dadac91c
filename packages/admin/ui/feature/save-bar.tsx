import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import type { FeatureView } from '../../src/api/shapes.js'
import { useWork } from '../controls/dialog.js'
import { typed } from '../controls/fields.js'
import { ErrorNotice, Notice } from '../controls/notice.js'
import { Differences } from '../history/differences.js'
import { PauseWarning } from '../release/pause-warning.js'
import { mainRollout } from '../release/percentage.js'
import { countBlanks } from '../rules/blanks.js'
import { reachOf } from '../rules/reach.js'
import { ApiError, featureApi, isConflict } from '../state/api.js'
import { change, pastSteps } from '../state/changes.js'
import {
  conflicts,
  drafts,
  following,
  same,
  setDraft,
  withPatch,
  type Draft,
  type Field,
} from '../state/drafts.js'
import { allOf } from '../words/format.js'
import { moveWords } from '../words/moves.js'
import { t } from '../words/translate.js'

interface Props {
  feature: FeatureView
  draft: Draft
  /** The draft is gone: stored as `saved`, or thrown away. */
  onDone(saved?: FeatureView): void
}

function Conflict({ feature, draft, fields }: { feature: FeatureView; draft: Draft; fields: Field[] }) {
  const theirs = Object.fromEntries(fields.map((key) => [key, feature[key]]))
  const others = Object.fromEntries(Object.entries(draft.patch).filter(([key]) => !(key in theirs)))
  const actions = (
    <>
      <button
        type="button"
        class="button"
        onClick={() => setDraft(feature.name, { ...draft, patch: others })}
      >
        {t('conflict.theirs')}
      </button>
      <button
        type="button"
        class="button"
        onClick={() => setDraft(feature.name, { ...draft, base: { ...draft.base, ...theirs } })}
      >
        {t('conflict.mine')}
      </button>
    </>
  )
  return (
    <Notice tone="warning" title={t('conflict.title')} actions={actions} urgent>
      <Differences before={withPatch(feature, draft.base)} after={feature} />
    </Notice>
  )
}

/** A ref for the bar, which keeps the field that has the focus above it when it appears or grows. */
function useClearance() {
  const ref = useRef<HTMLFormElement>(null)
  useLayoutEffect(() => {
    const bar = ref.current
    if (!bar) return
    const { style } = document.documentElement
    const observer = new ResizeObserver(() => {
      style.setProperty('--save-bar-height', `${bar.offsetHeight}px`)
      const field = document.querySelector(':is(input, select):focus')
      if (!field || bar.contains(field)) return
      const { top, bottom } = field.getBoundingClientRect()
      const isInView = bottom > 0 && top < innerHeight
      if (isInView) field.scrollIntoView({ block: 'nearest' })
    })
    observer.observe(bar)
    return () => {
      observer.disconnect()
      style.removeProperty('--save-bar-height')
    }
  }, [])
  return ref
}

export function SaveBar({ feature, draft, onDone }: Props) {
  const { name } = feature
  const [reason, setReason] = useState('')
  const { busy, error, run } = useWork()
  const clashes = conflicts(feature, draft)
  const edited = withPatch(feature, draft.patch)
  const moves = moveWords(feature, edited)
  // The rows themselves stop a save too, but only while their tab is open.
  const isUnfinished = countBlanks(edited) > countBlanks(feature)
  const { reached, hidden } = reachOf(edited)
  const hidesRules = hidden.length > reachOf(feature).hidden.length
  const isHeld = isUnfinished || hidesRules
  const bar = useClearance()
  const [stopped, setStopped] = useState(false)
  const isShownAsConflict = clashes.length > 0 && isConflict(error)

  async function save() {
    const sent = drafts.get().get(name) ?? draft
    const write = pastSteps(feature, (current) => {
      const followed = following(current, sent)
      if (conflicts(current, followed).length > 0) throw new ApiError('REVISION_CONFLICT')
      const body = { ...followed.patch, reason: reason.trim() || undefined }
      return featureApi<FeatureView>('PATCH', name, '', { body, ifMatch: current.revision })
    })
    const saved = await change(feature, write, t('done.save', { name }))
    // What was typed while the request was on its way stays a draft.
    const latest = drafts.get().get(name)
    const later = Object.entries(latest?.patch ?? {}).filter(
      ([key, value]) => value !== sent.patch[key as Field],
    )
    const base = Object.fromEntries(later.map(([key]) => [key, saved[key as Field]]))
    setDraft(name, { patch: Object.fromEntries(later), base })
    onDone(saved)
  }

  return (
    <form
      ref={bar}
      class="save-bar stack"
      aria-label={t('save.title')}
      onSubmit={(event) => {
        event.preventDefault()
        const invalid = document.querySelector<HTMLInputElement>(
          '.editor :is(input, textarea, select):invalid',
        )
        setStopped(isHeld && !invalid)
        if (invalid) invalid.reportValidity()
        else if (clashes.length === 0 && !isHeld) run(save)
      }}
    >
      {clashes.length > 0 && <Conflict feature={feature} draft={draft} fields={clashes} />}
      {Boolean(error) && !isShownAsConflict && <ErrorNotice error={error} />}
      {stopped && isUnfinished && (
        <Notice tone="warning" title={t('save.blank')} urgent>
          {t('save.blankHelp')}
        </Notice>
      )}
      {stopped && hidesRules && (
        <Notice tone="warning" title={t('save.shadows', { number: reached.length })} urgent>
          {t('save.shadowsHelp')}
        </Notice>
      )}
      {!same(mainRollout(edited.conditions), mainRollout(feature.conditions)) && (
        <PauseWarning feature={feature} />
      )}
      <div class="moves" role="status">
        {moves.map((text) => (
          <p>{text}</p>
        ))}
      </div>
      <div class="save-row">
        <p>
          <strong>{t('save.title')}</strong>
          <span class="muted">
            {allOf((Object.keys(draft.patch) as Field[]).map((key) => t(`field.${key}`)))}
          </span>
        </p>
        <input
          aria-label={t('form.reason')}
          placeholder={t('form.reason')}
          value={reason}
          onInput={typed(setReason)}
        />
        <button
          type="button"
          class="button"
          onClick={() => {
            setDraft(name, undefined)
            onDone()
          }}
        >
          {t('save.discard')}
        </button>
        <button class="button primary" aria-busy={busy} disabled={clashes.length > 0}>
          {t('save.confirm')}
        </button>
      </div>
    </form>
  )
}
