import { ConfigurationError } from '../errors.js'
import { isTimeZone } from '../rules/dates.js'
import { validateConditions } from '../rules/validate.js'
import type { Settings } from '../runtime/settings.js'
import { isRecord } from '../values/json.js'
import { assertKnownKeys } from '../values/known-keys.js'
import { show } from '../values/show.js'
import { webhooksFrom } from '../webhooks/options.js'
import type { ToggleOptions } from './options.js'

type Check = readonly [expected: string, test: (value: unknown) => boolean, inner?: Record<string, Check>]

const DAY = 86_400_000

const hasMethods = (value: unknown, names: string[]) =>
  names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function')

const BOOLEAN: Check = ['true or false', (value) => typeof value === 'boolean']
const TEXT: Check = ['a text', (value) => typeof value === 'string' && value !== '']
const RECORD: Check = ['an object', isRecord]
const LIST: Check = ['a list', Array.isArray]
const SECONDS: Check = ['a number of seconds', (value) => typeof value === 'number' && value >= 0]
const above0 = (unit: string): Check => [
  `a number of ${unit} above 0`,
  (value) => typeof value === 'number' && value > 0,
]
const methods = (what: string, names: string[]): Check => [
  `${what}, with ${names.join(', ')}`,
  (value) => hasMethods(value, names),
]

const OPTIONS: Record<keyof ToggleOptions, Check> = {
  toggles: [
    'an object of names and values',
    (value) => (value instanceof Object && !(Symbol.iterator in value)) || isRecord(value),
  ],
  providers: LIST,
  drivers: RECORD,
  repository: methods('a FeatureRepository', [
    ...['all', 'findByName', 'save', 'remove'],
    ...['allGrants', 'enableFor', 'disableFor', 'isEnabledFor'],
  ]),
  policies: RECORD,
  plugins: LIST,
  container: methods('an Inversify container', ['bind', 'get']),
  environment: TEXT,
  timeZone: ['an IANA time zone such as "Europe/Rome"', isTimeZone],
  clock: ['a function such as Date.now', (value) => typeof value === 'function'],
  defaultConditions: RECORD,
  strict: BOOLEAN,
  cache: [
    'an object',
    isRecord,
    {
      enabled: BOOLEAN,
      ttl: SECONDS,
      poll: SECONDS,
      snapshot: methods('snapshotFile(path) from @togglery/core/node (or togglery/node), or an object', [
        'read',
        'write',
        'clear',
      ]),
    },
  ],
  history: ['an object', isRecord, { retention: above0('days') }],
  analytics: [
    'true, false or an object',
    (value) => typeof value === 'boolean' || isRecord(value),
    { flush: above0('seconds'), retention: above0('days'), secret: TEXT },
  ],
  // Checked apart, so that no message shows a URL or a secret.
  webhooks: ['a list', () => true],
  timeout: above0('seconds'),
  failFast: BOOLEAN,
  logger: methods('a logger', ['warn', 'error']),
}

function check(options: object, checks: Record<string, Check>, path: string): void {
  assertKnownKeys(options, Object.keys(checks), path ? `"${path}"` : 'createToggleApi')
  for (const [key, value] of Object.entries(options)) {
    if (value === undefined) continue
    const [expected, test, inner] = checks[key] as Check
    const name = path ? `${path}.${key}` : key
    if (!test(value)) {
      throw new ConfigurationError(
        'INVALID_CONFIGURATION',
        `The option "${name}" must be ${expected}, not ${show(value)}.`,
      )
    }
    if (inner && isRecord(value)) check(value, inner, name)
  }
}

function nodeEnvironment(): string | undefined {
  return (globalThis as { process?: { env?: Record<string, string | undefined> } }).process?.env?.NODE_ENV
}

export function settingsFrom(options: ToggleOptions): Settings {
  if (!isRecord(options as unknown)) {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      `The options must be a plain object, not ${show(options)}.`,
    )
  }
  check(options, OPTIONS, '')
  const { enabled = true, ttl = 300, poll = 2, snapshot } = options.cache ?? {}
  const {
    flush = 60,
    retention = 90,
    secret,
  } = typeof options.analytics === 'object' ? options.analytics : {}
  return {
    toggles: options.toggles ?? {},
    environment: options.environment ?? (nodeEnvironment() || 'development'),
    timeZone: options.timeZone ?? 'UTC',
    defaultConditions: options.defaultConditions && validateConditions(options.defaultConditions),
    strict: options.strict ?? false,
    failFast: options.failFast ?? false,
    timeout: (options.timeout ?? 5) * 1000,
    cache: { enabled, ttl: ttl * 1000 || Infinity, poll: poll * 1000 || Infinity, snapshot },
    historyRetention: (options.history?.retention ?? Infinity) * DAY,
    analytics:
      options.analytics === false ? undefined : { flush: flush * 1000, retention: retention * DAY, secret },
    webhooks: options.webhooks === undefined ? [] : webhooksFrom(options.webhooks),
  }
}
