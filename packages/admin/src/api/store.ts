import {
  ConfigurationError,
  StoreError,
  type Feature,
  type Features,
  type StoreStatus,
  type ToggleApi,
} from '@togglery/core'

const CATCH_UP_MS = 3000

/** Undefined where the chain has no store, as with local toggles alone. */
export function storeOf(toggles: ToggleApi, provider?: string): Features | undefined {
  try {
    return provider === undefined ? toggles.features : toggles.featuresIn(provider)
  } catch (error) {
    if (error instanceof ConfigurationError) return undefined
    throw error
  }
}

export function storeStatus(toggles: ToggleApi): StoreStatus | undefined {
  const served = storeOf(toggles)?.provider
  return toggles.status().stores.find(({ provider }) => provider === served)
}

export const revisionOf = (toggles: ToggleApi) => storeStatus(toggles)?.revision ?? 0

/** A store that has never answered must not pass for an empty one. */
export function assertLoaded(status: StoreStatus | undefined): void {
  if (status?.source !== 'none') return
  throw new StoreError('STORE_UNAVAILABLE', status.error?.message ?? 'The store has not been read yet.')
}

/** From the store, which another instance may just have written; from memory while the store is away. */
export async function findFeature(toggles: ToggleApi, name: string): Promise<Feature | undefined> {
  const features = storeOf(toggles)
  try {
    if (storeStatus(toggles)?.state === 'ok') return await features?.get(name)
  } catch (error) {
    if (!(error instanceof StoreError)) throw error
  }
  assertLoaded(storeStatus(toggles))
  return features?.loaded(name)?.feature
}

/**
 * Brings this process up to date for a request. A client that has seen a later revision at another instance names
 * it in `Togglery-Revision`, and is not shown an older state while the next poll can still prevent that. An OFREP
 * provider names it in `flagConfigEtag`.
 */
export async function catchUp(toggles: ToggleApi, request: Request): Promise<void> {
  if (!toggles.status().ready) await toggles.ready().catch(() => {})
  await toggles.beforeRequest()
  const wanted = Number(
    request.headers.get('togglery-revision') ?? new URL(request.url).searchParams.get('flagConfigEtag'),
  )
  // Without a journal, each process numbers its revisions by itself.
  if (!wanted || !storeOf(toggles)?.repository.journal) return
  for (const until = Date.now() + CATCH_UP_MS; Date.now() < until;) {
    const status = storeStatus(toggles)
    if (status?.state !== 'ok' || status.revision >= wanted) return
    await new Promise((resolve) => setTimeout(resolve, 25))
  }
}
