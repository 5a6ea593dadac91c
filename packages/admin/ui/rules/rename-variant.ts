import type { Feature, FeaturePatch, Serve } from '@togglery/core'
import { fitsOrderedForm, isSplit } from './shape.js'

/** The feature's ordered rules and its variant while off, with one variant under a new name. */
export function renameVariant({ rules, offVariant }: Feature, from: string, to: string): FeaturePatch {
  const renamed = (name: string) => (name === from ? to : name)
  function inServe(serve: Serve): Serve {
    if (typeof serve === 'string') return serve
    if (!isSplit(serve)) return { variant: renamed(serve.variant) }
    const { split, layout } = serve
    return {
      ...serve,
      split: split.map((share) => ({ ...share, variant: renamed(share.variant) })),
      ...(layout && {
        layout: { ...layout, ranges: layout.ranges.map(([name, end]) => [renamed(name), end]) },
      }),
    }
  }
  return {
    ...(fitsOrderedForm(rules) && { rules: rules.map((rule) => ({ ...rule, serve: inServe(rule.serve) })) }),
    ...(offVariant === from && { offVariant: to }),
  }
}
