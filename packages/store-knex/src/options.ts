export interface KnexRepositoryOptions {
  /** The features' table, or `schema.table`. The other tables are named after it. Default: `togglery_features`. */
  table?: string
  /** On PostgreSQL, whether to hold a connection for LISTEN. Without one, changes arrive by polling. Default: true. */
  push?: boolean
  /** Creates the tables, if they are missing, before the first use. Default: false. */
  migrate?: boolean
  /** Whether an API uses connections of its own, and so never waits for your pool. Default: true. */
  ownConnections?: boolean
}
