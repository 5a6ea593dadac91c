import type { Release, ReleaseOptions, ToggleApi } from '@togglery/core'
import { CHANGES, SHOP_FEATURES } from './features.js'
import { sendShoppers } from './shoppers.js'

const PLAN: ReleaseOptions = { steps: [10, 25, 50], hold: 6, minUsers: 25 }
const MOST_SHOPPERS = 2000
const MOST_SECONDS = 55
export const TAG = 'simulated traffic'
const AUTHOR = { actor: 'Simulation', reason: 'For simulated shoppers' }

const isUnderWay = (release?: Release) => ['scheduled', 'running', 'paused'].includes(release?.state ?? '')

/** Releases a good change and a broken one to simulated shoppers. What becomes of each is Togglery's doing. */
export class Simulation {
  private running: Promise<void> | undefined
  private shoppers = 0
  private problem = ''
  private readonly closing = new AbortController()

  constructor(private readonly toggles: ToggleApi) {}

  /** Resolves once both releases have begun. Does nothing while shoppers are about. */
  async start(origin: string): Promise<void> {
    if (this.running) return
    this.shoppers = 0
    this.problem = ''
    const begun = this.release().then(() => this.markFeatures())
    this.running = begun
      .then(() => this.shop(origin))
      .catch((error: Error) => void (this.problem = error.message))
      .finally(() => (this.running = undefined))
    await Promise.allSettled([begun])
  }

  async close(): Promise<void> {
    this.closing.abort()
    await this.running
  }

  status() {
    const { running, shoppers, problem } = this
    return { running: running !== undefined, shoppers, problem, changes: this.changes() }
  }

  private changes() {
    return CHANGES.map(({ name }) => ({ name, release: this.toggles.features.loaded(name)?.feature.release }))
  }

  private async shop(origin: string): Promise<void> {
    const until = Date.now() + MOST_SECONDS * 1000
    await sendShoppers(origin, this.closing.signal, () => {
      const isNeeded = this.changes().some(({ release }) => isUnderWay(release))
      if (!isNeeded || this.shoppers === MOST_SHOPPERS || Date.now() > until) return false
      this.shoppers++
      return true
    })
  }

  /** From the beginning, whatever has been done to the two since the last time. */
  private async release(): Promise<void> {
    const { features } = this.toggles
    for (const { name, ...fields } of CHANGES) {
      const feature = (await features.get(name)) ?? (await features.create(name, fields, AUTHOR))
      if (isUnderWay(feature.release)) await features.abortRelease(name, AUTHOR)
      if (feature.killed) await features.revive(name, AUTHOR)
      await features.release(name, PLAN, AUTHOR)
    }
  }

  /** The tag stands above each of a feature's plots in the dashboard. */
  private async markFeatures(): Promise<void> {
    const { features } = this.toggles
    for (const name of SHOP_FEATURES) {
      const tags = features.loaded(name)?.feature.tags
      if (tags && !tags.includes(TAG)) await features.update(name, { tags: [...tags, TAG] }, AUTHOR)
    }
  }
}
