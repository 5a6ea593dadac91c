import type { OperatorInfo } from '@togglery/core/adapter'
import type { defaultMessages } from '../../src/messages/index.js'

/** What the server has written into the page. */
export const pageSettings = JSON.parse(document.getElementById('settings')?.textContent ?? '') as {
  title: string
  messages: typeof defaultMessages & Record<string, string | undefined>
  /** What goes before a relative address: the page may be at its mount path without the closing slash. */
  folder: string
  /** Core's own list, so that the bundle holds neither core nor a copy. */
  operators: Pick<OperatorInfo, 'name' | 'kind' | 'example' | 'foldsCase'>[]
  /** The name of a history entry that is about the store as a whole. */
  storeEntry: string
}
