import { randomUUID } from 'node:crypto'
import { readFile, rename, writeFile } from 'node:fs/promises'
import type { Entity, Feature, FeatureRepository, Grant } from '@togglery/core'

interface Contents {
  features: Feature[]
  grants: Grant[]
}

const isGrant =
  (name: string, { type, id }: Entity) =>
  (grant: Grant) =>
    grant.feature === name && grant.entity.type === type && grant.entity.id === id

/** Features in one JSON file. Any number of processes may read it, and one may write. */
export class JsonFileRepository implements FeatureRepository {
  private lastWrite: Promise<unknown> = Promise.resolve()

  constructor(private readonly path: string) {}

  async all(): Promise<Feature[]> {
    return (await this.read()).features
  }

  async findByName(name: string): Promise<Feature | undefined> {
    return (await this.all()).find((feature) => feature.name === name)
  }

  save(feature: Feature): Promise<void> {
    return this.change(({ features }) => ({
      features: [...features.filter(({ name }) => name !== feature.name), feature],
    }))
  }

  remove(name: string): Promise<void> {
    return this.change(({ features, grants }) => ({
      features: features.filter((feature) => feature.name !== name),
      grants: grants.filter(({ feature }) => feature !== name),
    }))
  }

  async allGrants(): Promise<Grant[]> {
    return (await this.read()).grants
  }

  enableFor(name: string, entity: Entity): Promise<void> {
    return this.change(({ grants }) =>
      grants.some(isGrant(name, entity)) ? {} : { grants: [...grants, { feature: name, entity }] },
    )
  }

  disableFor(name: string, entity: Entity): Promise<void> {
    return this.change(({ grants }) => ({ grants: grants.filter((grant) => !isGrant(name, entity)(grant)) }))
  }

  async isEnabledFor(name: string, entity: Entity): Promise<boolean> {
    return (await this.allGrants()).some(isGrant(name, entity))
  }

  /** Optional. Each poll asks for it, so other processes see a change within `cache.poll`, and not `cache.ttl`. */
  version(): Promise<string> {
    return readFile(`${this.path}.version`, 'utf8').catch((error: NodeJS.ErrnoException) =>
      error.code === 'ENOENT' ? '' : Promise.reject(error),
    )
  }

  /** A damaged file rejects, so the last known state holds. Only a missing one is empty. */
  private async read(): Promise<Contents> {
    try {
      return JSON.parse(await readFile(this.path, 'utf8')) as Contents
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return { features: [], grants: [] }
      throw error
    }
  }

  /** One after another, and by renaming, so that no write is lost and no reader sees half a file. */
  private change(edit: (contents: Contents) => Partial<Contents>): Promise<void> {
    const write = this.lastWrite.then(async () => {
      const contents = await this.read()
      await writeFile(`${this.path}.tmp`, JSON.stringify({ ...contents, ...edit(contents) }, null, 2))
      await rename(`${this.path}.tmp`, this.path)
      // After the data, or a reader could keep the old data under the new version.
      await writeFile(`${this.path}.version`, randomUUID())
    })
    this.lastWrite = write.catch(() => {})
    return write
  }
}
