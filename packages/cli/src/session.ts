import { userInfo } from 'node:os'
import { dirname, resolve } from 'node:path'
import { createToggleApi, MemoryFeatureRepository, TOKENS } from '@togglery/core'
import type {
  FeatureRepository,
  Features,
  Logger,
  ToggleApi,
  ToggleOptions,
  TogglePlugin,
  WriteOptions,
} from '@togglery/core'
import { findToggleConfig, loadToggleConfig, type LoadedConfig } from '@togglery/core/adapter/node'
import { codeOf, CommandError } from './command-error.js'
import { within } from './deadline.js'
import { nearestManifest } from './project/manifest.js'
import { placeOfStoreFlag, sharedOptions, type StorePlace } from './stores/named-store.js'
import { isNewFile, openStore } from './stores/open-store.js'
import { EMBEDDED_FILE, parseStoreUrl, type StoreUrl } from './stores/store-url.js'
import { warn } from './terminal/output.js'
import { hidePasswords } from './terminal/passwords.js'

/** The options that every command takes. */
export interface GlobalOptions {
  store?: string
  config?: string
  provider?: string
  environment?: string
  actor?: string
  reason?: string
}

export interface Needs {
  /** Whether the command may create and migrate an SQLite file. */
  creates?: boolean
  /** A dry run of such a command: a missing file counts as empty, wherever its name came from. */
  pretends?: boolean
  /** Without this the command's own checks are not counted, and no counts can be read. */
  analytics?: boolean
  snapshot?: NonNullable<ToggleOptions['cache']>['snapshot']
  /** For a command that keeps running: it logs outages, and the configuration's warnings. */
  lasting?: boolean
}

/** What the generated configuration imports, so that it loads before the project has installed it. */
const FALLBACKS = {
  '@togglery/store-knex': () => import('@togglery/store-knex'),
  '@togglery/store-knex/libsql': () => import('@togglery/store-knex/libsql'),
  '@togglery/store-redis': () => import('@togglery/store-redis'),
}

const hasStore = (options: ToggleOptions) =>
  Boolean(options.repository ?? options.providers ?? options.container)

function loggerFor({ lasting = false }: Needs, relays: () => boolean): Logger {
  const log = (_details: object, message: string) => warn(hidePasswords(message))
  if (lasting) return { info: log, warn: log, error: log }
  // Any other failure is thrown, or is part of the command's own result.
  const error = (details: object, message: string) =>
    codeOf(details) === 'BROKEN_FEATURE' && log(details, message)
  return { warn: (details, message) => relays() && log(details, message), error }
}

/** A variable that is not set on this machine must not block a kill switch. The application still posts the change. */
function usableHooks(hooks: ToggleOptions['webhooks']): ToggleOptions['webhooks'] {
  if (!Array.isArray(hooks as unknown)) return hooks
  return hooks?.filter((hook, index) => {
    const needed = hook?.format === 'slack' ? (['url'] as const) : (['url', 'secret'] as const)
    const unset = needed.find((field) => hook && Object.hasOwn(hook, field) && !hook[field])
    if (unset)
      warn(
        `webhooks[${index}].${unset} is not set here, so this command leaves that webhook to your application.`,
      )
    return !unset
  })
}

function systemUser(): string | undefined {
  try {
    return userInfo().username
  } catch {
    // In a container, a user id may have no name.
    return process.env.USER || process.env.USERNAME
  }
}

/** One run of the command: finds the project and its store when first asked, and closes them at the end. */
export class Session {
  /** Where the user stands. Paths on the command line are relative to this. */
  readonly cwd = process.cwd()
  /** Where the store's address came from. */
  source = 'the configuration file'
  /** The embedded file does not exist, and an empty store stands in for it. */
  absent = false
  /** On for a write. Core's other warnings are about the configuration, or about the command's own checks. */
  relaysWarnings = false

  private readonly closers: (() => unknown)[] = []
  private readonly configs = new Map<string | undefined, Promise<LoadedConfig>>()
  private named: Promise<StorePlace> | undefined

  constructor(readonly flags: GlobalOptions) {}

  get configFile(): string | undefined {
    return findToggleConfig({ cwd: this.cwd, config: this.flags.config })
  }

  /** The folder of the configuration file, else of the nearest package.json, else the current one. */
  get root(): string {
    const file = this.configFile
    return file ? dirname(file) : (nearestManifest(this.cwd)?.folder ?? this.cwd)
  }

  get author(): WriteOptions {
    return { actor: this.flags.actor ?? systemUser(), reason: this.flags.reason }
  }

  path(given: string): string {
    return resolve(this.cwd, given)
  }

  /** Under `--store` the file is not run, so that a broken one cannot block a kill switch. */
  config(withFile = this.flags.store === undefined): Promise<LoadedConfig> {
    const file = withFile ? this.configFile : undefined
    const loading = this.configs.get(file) ?? this.readConfig(file)
    this.configs.set(file, loading)
    return loading
  }

  /** The store's URL where no configuration file names a store. */
  get url(): StoreUrl {
    const { store } = this.flags
    if (store !== undefined) return parseStoreUrl(store, '--store')
    const { TOGGLERY_STORE } = process.env
    if (TOGGLERY_STORE) return parseStoreUrl(TOGGLERY_STORE, 'TOGGLERY_STORE')
    return { kind: 'sqlite', address: EMBEDDED_FILE }
  }

  /** Whether a first write would create an SQLite file. */
  async wouldCreate(): Promise<boolean> {
    if (hasStore((await this.config()).options)) return false
    const place = await this.place()
    return 'url' in place && isNewFile(place.url, this.cwd)
  }

  /** The API, with nothing loaded yet. */
  async create(needs: Needs = {}): Promise<ToggleApi> {
    const { options, file } = await this.config()
    const namesStore = hasStore(options)
    // As the first plugin, so that one of the project's can still supply the store.
    const plugins = [...(namesStore ? [] : [await this.storePlugin(needs)]), ...(options.plugins ?? [])]
    if (file && !namesStore && needs.creates) {
      warn(`${file} names no store, so an application that loads it will not see ${this.source}.`)
    }
    this.relaysWarnings = false
    const toggles = createToggleApi({
      ...options,
      ...(this.named && sharedOptions(await this.config(true))),
      plugins,
      webhooks: usableHooks(options.webhooks),
      environment: this.flags.environment ?? options.environment,
      analytics: needs.analytics ? options.analytics : false,
      cache: { ...options.cache, snapshot: needs.snapshot },
      strict: false,
      failFast: true,
      logger: loggerFor(needs, () => this.relaysWarnings),
    })
    this.relaysWarnings = Boolean(needs.creates || needs.pretends)
    this.onClose(() => {
      // What a webhook did not get is known only now.
      this.relaysWarnings = true
      return toggles.close()
    })
    return toggles
  }

  /** The API with every store loaded. One that cannot be is an error: never "off", never an empty list. */
  async open(needs: Needs = {}): Promise<ToggleApi> {
    const toggles = await this.create(needs)
    await toggles.ready()
    return toggles
  }

  featuresOf(toggles: ToggleApi): Features {
    const { provider } = this.flags
    return provider === undefined ? toggles.features : toggles.featuresIn(provider)
  }

  /** The features to write to. Only their own store has to be up. */
  writable(toggles: ToggleApi): Features {
    const features = this.featuresOf(toggles)
    if (features.repository.constructor === MemoryFeatureRepository && !this.absent) {
      throw new CommandError(
        'The configuration keeps its features in memory, so a change would be lost when this command ends.',
        'Give it a "repository" or a knex or redis provider, or use --store.',
      )
    }
    this.relaysWarnings = true
    return features
  }

  /** For a file made from the store: an empty one, from the wrong folder, must not replace a real one. */
  assertPresent(): void {
    if (!this.absent) return
    throw new CommandError(
      `There is no store here: no configuration file that names one, TOGGLERY_STORE or ${EMBEDDED_FILE}.`,
    )
  }

  onClose(close: () => unknown): void {
    this.closers.unshift(close)
  }

  /** A store that hangs must not hold up the exit, nor change its code. */
  async close(): Promise<void> {
    const closeAll = async () => {
      for (const close of this.closers.splice(0))
        await Promise.resolve()
          .then(close)
          .catch(() => {})
    }
    await within(2, 'Closing', closeAll()).catch(() => {})
  }

  private async readConfig(file: string | undefined): Promise<LoadedConfig> {
    // The application runs in that folder, and the file's relative paths mean what they mean there.
    if (file && this.flags.config === undefined) process.chdir(dirname(file))
    const loading = loadToggleConfig({ cwd: this.cwd, config: file ?? false, fallbacks: FALLBACKS })
    const loaded = await within(60, `Loading ${file ?? 'the plugins'}`, loading)
    if (loaded.onClose) this.onClose(loaded.onClose)
    return loaded
  }

  /** Only a name, which has no colon, makes `--store` run the configuration file. */
  private async place(): Promise<StorePlace> {
    const { store } = this.flags
    if (store === undefined || store.includes(':') || !this.configFile) return { url: this.url }
    return (this.named ??= this.config(true).then((config) => placeOfStoreFlag(config, store)))
  }

  private async storePlugin(needs: Needs): Promise<TogglePlugin> {
    const repository = await this.repository(needs)
    return {
      name: 'togglery',
      register(container) {
        if (repository) container.rebind(TOKENS.FeatureRepository).toConstantValue(repository)
      },
    }
  }

  private async repository({ creates, pretends }: Needs): Promise<FeatureRepository | undefined> {
    const place = await this.place()
    const named = this.flags.store !== undefined ? '--store' : process.env.TOGGLERY_STORE && 'TOGGLERY_STORE'
    this.source = named || `the embedded ${EMBEDDED_FILE}`
    if ('repository' in place) return place.repository
    const { url } = place
    const isNew = isNewFile(url, this.cwd)
    this.absent = isNew && !creates
    if (this.absent && named && !pretends) {
      const fix = 'Check the path, or run "togglery migrate" to create it.'
      throw new CommandError(`There is no SQLite database at ${this.path(url.address)}. ${fix}`)
    }
    const store = this.absent ? undefined : await openStore(url, this.cwd)
    if (store) this.onClose(store.close)
    if (creates && (isNew || !named)) await store?.repository.migrate?.()
    return store?.repository
  }
}

/** The features of each store in the chain, in order. */
export function storesOf(toggles: ToggleApi): Features[] {
  const { providers, stores } = toggles.status()
  const inChain = providers.flatMap(({ name }) => {
    try {
      return [toggles.featuresIn(name)]
    } catch {
      // That provider stores nothing.
      return []
    }
  })
  const usual = stores.length > inChain.length ? [toggles.features] : []
  return [
    ...inChain,
    ...usual.filter(({ repository }) => !inChain.some((it) => it.repository === repository)),
  ]
}
