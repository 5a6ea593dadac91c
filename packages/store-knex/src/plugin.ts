import { TOKENS, type DriverRegistry, type TogglePlugin } from '@togglery/core'
import { knexDriver } from './driver.js'

// CommonJS with a dynamic import, which knex loads in every kind of project.
const MIGRATION = `// Creates Togglery's tables. If your configuration names a table, name the same one here.
const query = new URLSearchParams(process.env.TOGGLERY_STORE?.split('?')[1])
const table = query.get('table') || process.env.TOGGLERY_TABLE || 'togglery_features'

async function repository(knex) {
  const { KnexFeatureRepository } = await import('@togglery/store-knex')
  return new KnexFeatureRepository(knex, { table })
}

exports.up = async (knex) => (await repository(knex)).migrate()

// Drops the tables, with all features, grants, history and statistics.
exports.down = async (knex) => (await repository(knex)).rollback()
`

/** Adds the `knex` driver, and offers `togglery publish` a file for the application's own knex migrations. */
export const knexPlugin: TogglePlugin = {
  name: '@togglery/store-knex',
  register(container) {
    container.get<DriverRegistry>(TOKENS.DriverRegistry).register('knex', knexDriver)
  },
  publishes: [
    {
      tag: 'migrations',
      path: 'migrations/{timestamp}_create_togglery_tables.cjs',
      contents: () => MIGRATION,
    },
  ],
}

export default knexPlugin
