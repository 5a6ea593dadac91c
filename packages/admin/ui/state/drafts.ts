import type { Feature, FeaturePatch } from '@togglery/core'
import type { FeatureView } from '../../src/api/shapes.js'
import { carryStep, percentageOf, releasedAt } from '../release/percentage.js'
import { cell } from './cell.js'

/** The edited fields of one feature, and what each was when its edit began. */
export interface Draft {
  patch: FeaturePatch
  base: FeaturePatch
}

export type Field = keyof FeaturePatch

/** By feature, the latest edit last. They last while one looks at other pages. */
export const drafts = cell<ReadonlyMap<string, Draft>>(new Map())

addEventListener('beforeunload', (event) => drafts.get().size > 0 && event.preventDefault())

const sortKeys = (_key: string, value: unknown) =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value

export const same = (a: unknown, b: unknown) => JSON.stringify(a, sortKeys) === JSON.stringify(b, sortKeys)

/** A feature leaves these out when it has none, while a patch says so with a value. */
const NONE: FeaturePatch = { rules: [], offVariant: null }

export const fieldOf = (feature: FeaturePatch, key: Field) =>
  feature[key] === undefined ? NONE[key] : feature[key]

export function withPatch<Edited extends Feature>(feature: Edited, patch: FeaturePatch = {}): Edited {
  const edited = { ...feature, ...patch }
  return { ...edited, offVariant: edited.offVariant ?? undefined }
}

/** Switching on would apply the saved rules, which may be none at all, while the page shows the unsaved ones. */
export function hasUnsavedRules(name: string): boolean {
  const { conditions, rules } = drafts.get().get(name)?.patch ?? {}
  return Boolean(conditions ?? rules)
}

export function setDraft(name: string, draft: Draft | undefined): void {
  const next = new Map(drafts.get())
  next.delete(name)
  drafts.set(draft && Object.keys(draft.patch).length > 0 ? next.set(name, draft) : next)
}

/** The draft with the percentage that a release has since come to, unless it sets one of its own. */
export function following(feature: FeatureView, draft: Draft): Draft {
  if (!draft.patch.conditions || !draft.base.conditions) return draft
  const [from, to] = [percentageOf(draft.base.conditions), releasedAt(feature)]
  const conditions = carryStep(draft.patch.conditions, from, to)
  if (conditions === draft.patch.conditions) return draft
  return {
    patch: { ...draft.patch, conditions },
    base: { ...draft.base, conditions: carryStep(draft.base.conditions, from, to) },
  }
}

export function draftOf(feature: FeatureView): Draft | undefined {
  const draft = drafts.get().get(feature.name)
  return draft && following(feature, draft)
}

export function edit(feature: FeatureView, change: FeaturePatch): void {
  const { patch, base } = draftOf(feature) ?? {}
  const edited = Object.entries({ ...patch, ...change }).filter(
    ([key, value]) => !same(value, fieldOf(feature, key as Field)),
  )
  const began = edited.map(
    ([key]) => [key, fieldOf(base && key in base ? base : feature, key as Field)] as const,
  )
  setDraft(feature.name, { patch: Object.fromEntries(edited), base: Object.fromEntries(began) })
}

/** Edited fields that someone else has changed meanwhile. Changes to other fields do not get in the way. */
export function conflicts(feature: FeatureView, { patch, base }: Draft): Field[] {
  return (Object.keys(patch) as Field[]).filter((key) =>
    [base, patch].every((fields) => !same(fieldOf(feature, key), fieldOf(fields, key))),
  )
}
