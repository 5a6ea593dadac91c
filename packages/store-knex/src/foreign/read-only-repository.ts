import { StoreError, type Entity, type Feature, type FeatureRepository, type Grant } from '@togglery/core'
import { nameProblem, type StoreClient } from '@togglery/core/store'
import type { Knex } from 'knex'
import { assertBooleans } from '../sql/boolean-options.js'
import { Database } from '../sql/database.js'
import { showTable } from '../sql/table-name.js'
import { enabledOf, toFeature } from './convert.js'
import { foreignRows } from './foreign-rows.js'
import { sourceOf, type KnexReadOnlyOptions, type Source } from './layouts.js'

/** A row that was not taken as it stands. */
export interface LeftOut {
  /** With `unclear-value` the feature is there, and off. With the others the row is left out. */
  reason: 'duplicate-name' | 'invalid-name' | 'unclear-value' | 'orphan-grant' | 'invalid-entity'
  /** A sentence that names the table and the row. */
  message: string
}

/** All that another program's tables hold. */
export interface ForeignContents {
  features: Feature[]
  grants: Grant[]
  leftOut: LeftOut[]
}

/**
 * Reads the tables of a Laravel toggle package, or any table of names and booleans, in place. It never writes.
 * Such tables have no journal, so changes arrive every `cache.ttl`.
 *
 * @example
 * new KnexReadOnlyRepository(knex, { layout: 'featurebox' })
 * new KnexReadOnlyRepository(knex, { table: 'flags', columns: { name: 'code', enabled: 'is_on' } })
 */
export class KnexReadOnlyRepository implements FeatureRepository {
  readonly readOnly = true
  readonly inTransaction: boolean
  readonly #db: Database
  readonly #source: Source

  constructor(knex: Knex, options: KnexReadOnlyOptions) {
    const { ownConnections = true, ...layout } = options ?? {}
    assertBooleans({ ownConnections })
    this.#db = new Database(knex, ownConnections)
    this.#source = sourceOf(layout)
    this.inTransaction = this.#db.nested
  }

  attach(client: StoreClient): () => Promise<void> {
    return this.#db.connections.attach(client)
  }

  /** The features and grants, and what was left out and why. */
  async read(): Promise<ForeignContents> {
    const leftOut: LeftOut[] = []
    const { features, namesById } = await this.#features(leftOut)
    return { features, grants: await this.#grants(namesById, leftOut), leftOut }
  }

  async all(): Promise<Feature[]> {
    return (await this.#features([])).features
  }

  async findByName(name: string): Promise<Feature | undefined> {
    // Not asked of the database, whose collation may take another name for this one.
    return (await this.all()).find((feature) => feature.name === name)
  }

  async allGrants(): Promise<Grant[]> {
    return this.#source.grants ? (await this.read()).grants : []
  }

  async isEnabledFor(name: string, { type, id }: Entity): Promise<boolean> {
    const grants = await this.allGrants()
    return grants.some(
      ({ feature, entity }) => feature === name && entity.type === type && entity.id === String(id),
    )
  }

  readonly save: FeatureRepository['save'] = () => this.#refuse()
  readonly remove: FeatureRepository['remove'] = () => this.#refuse()
  readonly enableFor: FeatureRepository['enableFor'] = () => this.#refuse()
  readonly disableFor: FeatureRepository['disableFor'] = () => this.#refuse()

  describe(): string {
    return `${this.#db.describe()}, table ${showTable(this.#source.table)}, read-only`
  }

  async #refuse(): Promise<never> {
    throw new StoreError(
      'STORE_READ_ONLY',
      `The table ${showTable(this.#source.table)} is another program's, and Togglery only reads it. ` +
        'Change it there, or copy it with "togglery import".',
    )
  }

  async #features(leftOut: LeftOut[]) {
    const { table, columns, grants } = this.#source
    const features = new Map<string, Feature>()
    const namesById = new Map<unknown, string>()
    const required = { ...columns, id: grants && 'id' }
    const dates = { created_at: 'created_at', updated_at: 'updated_at' }
    for await (const rows of foreignRows(this.#db, table, required, dates)) {
      for (const row of rows) {
        const name = row.name as string
        const note = (reason: LeftOut['reason'], text: string) =>
          leftOut.push(noteOn(table, row, reason, text))
        const problem = nameProblem(name)
        if (problem) {
          note('invalid-name', `was left out: its name ${problem}`)
          continue
        }
        // As in Laravel, the first row of a name decides, and a grant of any of its rows counts.
        namesById.set(row.id, name)
        if (features.has(name)) {
          note('duplicate-name', `was left out: an earlier one is named ${JSON.stringify(name)}`)
          continue
        }
        if (enabledOf(row.enabled) === null) {
          note(
            'unclear-value',
            `is taken as off: ${JSON.stringify(name)} is set to ${JSON.stringify(row.enabled)}`,
          )
        }
        features.set(name, toFeature(row))
      }
    }
    return { features: [...features.values()], namesById }
  }

  async #grants(namesById: Map<unknown, string>, leftOut: LeftOut[]): Promise<Grant[]> {
    const { grants: table, entityType } = this.#source
    if (!table) return []
    const grants = new Map<string, Grant>()
    const columns = { feature_id: 'feature_id', entity_id: 'featurable_id', entity_class: 'featurable_type' }
    for await (const rows of foreignRows(this.#db, table, columns)) {
      for (const row of rows) {
        const feature = namesById.get(row.feature_id)
        const entity = { type: entityType(String(row.entity_class ?? '')), id: row.entity_id as string }
        const problem = nameProblem(entity.type) ?? nameProblem(entity.id)
        if (feature === undefined) {
          const text = `was left out: it grants feature ${row.feature_id}, which is deleted or was left out`
          leftOut.push(noteOn(table, row, 'orphan-grant', text))
        } else if (problem) {
          leftOut.push(
            noteOn(table, row, 'invalid-entity', `was left out: its entity's type or id ${problem}`),
          )
        } else {
          grants.set(`${feature}\n${entity.type}\n${entity.id}`, { feature, entity })
        }
      }
    }
    return [...grants.values()]
  }
}

function noteOn(
  table: Source['table'],
  row: Record<string, unknown>,
  reason: LeftOut['reason'],
  text: string,
): LeftOut {
  return {
    reason,
    message: `${row.row_id === undefined ? 'A row' : `Row ${row.row_id}`} of ${showTable(table)} ${text}.`,
  }
}
