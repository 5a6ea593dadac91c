import type { FeaturePatch } from '@togglery/core'
import type { ComponentChildren } from 'preact'
import type { FeatureView } from '../../src/api/shapes.js'
import { useStatus } from '../state/status.js'

/** What each card of a feature's page edits through. */
export interface Editing {
  saved: FeatureView
  /** With the unsaved edits. */
  feature: FeatureView
  onEdit(patch: FeaturePatch): void
}

/** Controls whose edits the save bar stores. Without write access they only show. */
export function Editor({ children }: { children: ComponentChildren }) {
  return (
    <fieldset class="editor stack" role="none" disabled={!useStatus().canWrite}>
      {children}
    </fieldset>
  )
}
