import { StoreError, type ToggleApi, type ToggleContext, type ToggleScope } from '@togglery/core'
import { detached } from './process-api.js'

/** A scope whose answers may be baked in. They last, so a store that cannot be read is an error and not "off". */
export async function staticScope(api: ToggleApi, context: ToggleContext | undefined): Promise<ToggleScope> {
  await detached(() => api.ready().then(() => api.beforeRequest()))
  const unread = api.status().stores.find(({ source }) => source === 'none')
  if (!unread) return api.scope({ context })
  const cause = unread.error ? ` ${unread.error.message}` : ''
  throw new StoreError(
    'STORE_UNAVAILABLE',
    `toggles.forStaticPage() could not read the store, and would bake "off" into the page. Let the build reach the ` +
      `store, or use toggles.forRequest().${cause}`,
  )
}
