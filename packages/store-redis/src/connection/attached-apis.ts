import { StoreError } from '@togglery/core'
import type { StoreClient } from '@togglery/core/store'

/** For a repository that is called directly. */
const USUAL_TIMEOUT_MS = 10_000
/** A longer delay overflows a timer. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1
const MOST_REMEMBERED = 100

/** The APIs that use one repository: how patient they are, and what they have been told. */
export class AttachedApis {
  private readonly apis = new Set<{ api: StoreClient; told: Set<string> }>()
  private readonly whenNone: (() => void)[] = []

  attach(api: StoreClient): () => void {
    const attached = { api, told: new Set<string>() }
    this.apis.add(attached)
    return () => {
      if (this.apis.delete(attached) && !this.any) for (const listener of this.whenNone) listener()
    }
  }

  onLastDetach(listener: () => void): void {
    this.whenNone.push(listener)
  }

  get any(): boolean {
    return this.apis.size > 0
  }

  get shortestTimeout(): number {
    return Math.min(...this.timeouts)
  }

  get longestTimeout(): number {
    return Math.max(...this.timeouts)
  }

  /** Tells each API once of lost keys that fail no call. */
  reportLoss(what: string): void {
    for (const { api, told } of this.apis) {
      if (told.has(what)) continue
      if (told.size >= MOST_REMEMBERED) told.clear()
      told.add(what)
      api.report(new StoreError('STORE_LOST', `${what} Check that maxmemory-policy is noeviction.`))
    }
  }

  warn(message: string): void {
    for (const { api } of this.apis) api.warn(message)
  }

  private get timeouts(): number[] {
    if (!this.any) return [USUAL_TIMEOUT_MS]
    return Array.from(this.apis, ({ api }) => Math.min(api.timeout, LONGEST_TIMEOUT_MS))
  }
}
