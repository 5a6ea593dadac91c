import type { Container } from 'inversify'
import type { TogglePlugin } from './plugin.js'
import type { FeatureRepository } from '../features/repository.js'
import type { TogglePolicy } from '../providers/conditional.js'
import type { Driver, ProviderConfig } from '../providers/driver.js'
import type { Conditions } from '../rules/conditions.js'
import type { Logger } from '../runtime/reporter.js'
import type { SnapshotStorage } from '../runtime/settings.js'
import type { WebhookOptions } from '../webhooks/options.js'

export interface CacheOptions {
  /** False: adapters sync before each request. Default: true. */
  enabled?: boolean
  /** Seconds between full reloads, which catch rows edited by hand; 0 for none. Default: 300. */
  ttl?: number
  /** Seconds between asking the journal for news; 0 for never. Default: 2. */
  poll?: number
  snapshot?: SnapshotStorage
}

export interface AnalyticsOptions {
  /** Seconds between writes to the store. Default: 60. */
  flush?: number
  /** Days for which hourly counts, and the units of ended experiment runs, are kept. Default: 90. */
  retention?: number
  /** The key for hashing ids, the same in every process. Default: a random one, kept in the store. */
  secret?: string
}

export interface ToggleOptions<Drivers extends Record<string, Driver> = Record<never, Driver>> {
  /** Name to value, for the `local` driver. Each value goes through `parseBoolean`. */
  toggles?: Readonly<Record<string, unknown>>
  /** The chain, asked in this order. Default: `conditional`, `repository`, `local`. */
  providers?: readonly ProviderConfig<NoInfer<Drivers>>[]
  /** Added by name. The name of a built-in driver overrides it. */
  drivers?: Drivers
  /** What the `repository` driver serves, and `features` writes to. Default: in memory. */
  repository?: FeatureRepository
  /** Toggle name to class. The `conditional` driver serves them. */
  policies?: Readonly<Record<string, new (...services: never[]) => TogglePolicy>>
  plugins?: readonly TogglePlugin[]
  /** The application's own container, whose services then inject into drivers and policies. */
  container?: Container
  /** For the `environments` condition. Default: `NODE_ENV`, else `development`. */
  environment?: string
  /** The IANA zone of dates without an offset. Default: `UTC`. */
  timeZone?: string
  /** Milliseconds since 1970. Default: `Date.now`. */
  clock?: () => number
  /** Apply to every stored feature, key by key, unless it sets that key. */
  defaultConditions?: Conditions
  /** A check of a name that no provider defines throws `FeatureNotFoundError`. */
  strict?: boolean
  cache?: CacheOptions
  /** `retention`: days for which the journal is kept. Default: for ever. */
  history?: { retention?: number }
  /** Usage counts and experiments. Default: on. */
  analytics?: boolean | AnalyticsOptions
  /** Each change to a stored feature is posted to these, at least once and in order. */
  webhooks?: readonly WebhookOptions[]
  /** Seconds for which a store may stay silent. Default: 5. */
  timeout?: number
  /** `ready()` rejects when a store cannot be loaded. */
  failFast?: boolean
  /** pino-compatible. Default: the console. */
  logger?: Logger
}
