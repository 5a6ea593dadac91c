import { toEntity, type Entity } from '../context/entity.js'
import { FeatureNotFoundError } from '../errors.js'
import { completeFeature, type Feature } from '../features/feature.js'
import type { FeatureJournal } from '../features/journal.js'
import type { FeatureRepository, Grant } from '../features/repository.js'
import { assertName } from '../values/name.js'
import { collect, toChanges, type Edit } from './changes.js'
import { backOff, tryCommit } from './commit.js'

/** The base of a store with a journal: give it `journal` and `findByName`, and it has the other seven methods. */
export abstract class JournaledRepository implements FeatureRepository {
  abstract readonly journal: FeatureJournal
  abstract findByName(name: string): Promise<Feature | undefined>

  #lastWrite: Promise<unknown> = Promise.resolve()

  async all(): Promise<Feature[]> {
    const features = await collect(this.journal.scanFeatures())
    return [...new Map(features.map((feature) => [feature.name, feature])).values()]
  }

  allGrants(): Promise<Grant[]> {
    return this.#grants()
  }

  async isEnabledFor(name: string, entity: Entity): Promise<boolean> {
    return (await this.journal.heldGrants(name, [toEntity(entity)])).length > 0
  }

  async save(feature: Feature): Promise<void> {
    assertName(feature.name)
    const after = completeFeature(feature)
    await this.#write(feature.name, async (before) => ({ action: before ? 'update' : 'add', before, after }))
  }

  remove(name: string): Promise<void> {
    return this.#write(name, async (before) => {
      if (!before) return undefined
      const revoked = (await this.#grants(name)).map((grant) => grant.entity)
      return { action: 'remove', before, after: null, revoked }
    })
  }

  enableFor(name: string, entity: Entity): Promise<void> {
    return this.#write(name, async (before) => {
      if (!before) throw new FeatureNotFoundError(name)
      if (await this.isEnabledFor(name, entity)) return undefined
      return { action: 'enableFor', before, after: before, granted: [toEntity(entity)] }
    })
  }

  disableFor(name: string, entity: Entity): Promise<void> {
    return this.#write(name, async (before) => {
      if (!before || !(await this.isEnabledFor(name, entity))) return undefined
      return { action: 'disableFor', before, after: before, revoked: [toEntity(entity)] }
    })
  }

  async #grants(name?: string): Promise<Grant[]> {
    const grants = await collect(this.journal.scanGrants(name))
    const key = ({ feature, entity }: Grant) => `${feature}\n${entity.type}\n${entity.id}`
    return [...new Map(grants.map((grant) => [key(grant), grant])).values()]
  }

  #write(name: string, plan: (before: Feature | null) => Promise<Edit | undefined>): Promise<void> {
    const control = { signal: new AbortController().signal, progress() {} }
    const write = this.#lastWrite.then(async () => {
      for (let attempt = 0; ; await backOff(attempt++)) {
        const base = await this.journal.head()
        const edit = await plan((await this.findByName(name)) ?? null)
        const author = { at: new Date().toISOString(), actor: null, reason: null }
        if (await tryCommit(this.journal, base, toChanges(base, edit ? [edit] : [], author), control)) return
      }
    })
    this.#lastWrite = write.catch(() => {})
    return write
  }
}
