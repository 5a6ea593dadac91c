import type { StaleToggle } from '@togglery/core'
import { day } from './format.js'
import { t } from './translate.js'

export const staleWords = ({ kind, since }: StaleToggle) =>
  t(`stale.${kind}`, { date: since ? day(since) : '' })
