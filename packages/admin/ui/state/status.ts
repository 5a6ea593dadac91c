import { createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { AdminStatus } from '../../src/api/shapes.js'

export const StatusContext = createContext<AdminStatus | undefined>(undefined)

export function useStatus() {
  const status = useContext(StatusContext) as AdminStatus
  const served = status.stores.find(({ provider }) => provider === status.store)
  // Writes stay possible while the store seems away: it may be back before this process has noticed.
  return {
    ...status,
    away: served?.state === 'away',
    push: served?.push ?? false,
    canWrite: status.access === 'write',
  }
}
