import type { Container } from 'inversify'
import type { ToggleProvider } from './provider.js'
import type { QuerystringOptions } from './querystring.js'
import type { SessionOptions } from './session.js'

/** Makes a provider from its options. With `optionNames`, any other option is refused at run time too. */
export interface DriverFactory<Options = never> {
  (options: Options, container: Container): ToggleProvider
  readonly optionNames?: readonly string[]
}

/** An `@injectable()` class. It gets its options by injecting `TOKENS.ProviderOptions`. */
export interface DriverClass {
  new (...services: never[]): ToggleProvider
  readonly optionNames?: readonly string[]
}

export type Driver = DriverFactory | DriverClass

/**
 * A driver whose options are checked by the compiler and at run time.
 *
 * @example
 * const envDriver = defineDriver<{ prefix: string }>(['prefix'], ({ prefix }) => new EnvProvider(prefix))
 */
export function defineDriver<Options extends object>(
  optionNames: readonly (Options extends unknown ? keyof Options & string : never)[],
  factory: (options: Options, container: Container) => ToggleProvider,
): DriverFactory<Options> {
  return Object.assign((options: Options, container: Container) => factory(options, container), {
    optionNames,
  })
}

/** The drivers that need no entry in `drivers` to compile. A package whose plugin adds one augments this. */
export interface ToggleDrivers {
  local: DriverFactory<{ toggles?: Readonly<Record<string, unknown>> }>
  conditional: DriverFactory<object>
  querystring: DriverFactory<QuerystringOptions>
  session: DriverFactory<SessionOptions>
  repository: DriverFactory<object>
}

type OptionsOf<Given> = Given extends (options: infer Options, container: Container) => unknown
  ? Options
  : Given extends { optionNames: readonly (infer Name extends string)[] }
    ? { [Key in Name]?: unknown }
    : Record<string, unknown>

type ConfigOf<Drivers> = {
  [Name in keyof Drivers & string]: {
    driver: Name
    /** Tells two providers of one driver apart. Default: the driver's name. */
    name?: string
  } & OptionsOf<Drivers[Name]>
}[keyof Drivers & string]

/** One entry of `providers`: a driver's name with that driver's options. */
export type ProviderConfig<Drivers = object> = ConfigOf<Omit<ToggleDrivers, keyof Drivers> & Drivers>
