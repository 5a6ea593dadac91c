/** What each service is bound under. A plugin can `rebind` one, and a parent container can supply one. */
export const TOKENS = Object.freeze({
  /** The `ToggleApi`. Providers and policies may hold it, but not use it in their constructors. */
  ToggleApi: Symbol.for('togglery.ToggleApi'),
  /** What the `repository` driver serves. */
  FeatureRepository: Symbol.for('togglery.FeatureRepository'),
  DriverRegistry: Symbol.for('togglery.DriverRegistry'),
  /** `() => number`: milliseconds since 1970. */
  Clock: Symbol.for('togglery.Clock'),
  Logger: Symbol.for('togglery.Logger'),
  /** The list of plugins, in order. */
  Plugins: Symbol.for('togglery.Plugins'),
  /** In a driver class: the options of its entry in `providers`. */
  ProviderOptions: Symbol.for('togglery.ProviderOptions'),
  /** Behind `repositoryProvider`. */
  RepositoryProviderFactory: Symbol.for('togglery.RepositoryProviderFactory'),
})
