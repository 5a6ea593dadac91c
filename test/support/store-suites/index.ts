import { brokenWriteSuite } from './broken-write-suite.js'
import { lossSuite } from './loss-suite.js'
import { modelSuite } from './model-suite.js'
import { outageSuite } from './outage-suite.js'
import { pitfallSuite } from './pitfall-suite.js'
import { processSuite } from './process-suite.js'
import { releaseSuite } from './release-suite.js'
import { newStore } from './rig.js'
import type { StoreUnderTest } from './store-under-test.js'

export type { OpenStore, Place, StoreUnderTest } from './store-under-test.js'

/**
 * What every shared store must show beyond the conformance suite. Call it inside a `describe`;
 * `packages/store-redis/test/suites.test.ts` is an example.
 */
export function storeSuites(store: StoreUnderTest): void {
  modelSuite(async () => {
    const { open } = await newStore(store)
    return () => open().repository
  })
  pitfallSuite(store)
  outageSuite(store)
  lossSuite(store)
  brokenWriteSuite(store)
  processSuite(store)
  releaseSuite(store)
}
