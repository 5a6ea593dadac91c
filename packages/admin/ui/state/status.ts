import { createContext } from 'preact'
import { useContext } from 'preact/hooks'
import type { AdminStatus } from '../../src/api/shapes.js'

export const StatusContext = createContext<AdminStatus | undefined>(undefined)

export function useStatus() {
  const status = useContext(StatusContext) as AdminStatus
  const away = status.stores.some(({ provider, state }) => provider === status.store && state === 'away')
  // Writes stay possible while the store seems away: it may be back before this process has noticed.
  return { ...status, away, canWrite: status.access === 'write' }
}
