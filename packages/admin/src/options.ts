import { ConfigurationError } from '@togglery/core'
import { assertKnownKeys } from '@togglery/core/store'
import type { Authorize } from './access/authorize.js'
import { defaultMessages, type Messages } from './messages/index.js'

/** The options of `createAdmin`. `Framework` is what the adapter passes to `authorize`. */
export interface AdminOptions<Framework = unknown> {
  /** Who is asking, and what they may do. Required: there is no open default. */
  authorize: Authorize<Framework>
  /** The prefix of every path, such as `/admin/toggles`. An adapter finds it by itself. */
  basePath?: string
  /** Refuses every write, whatever `authorize` says. */
  readOnly?: boolean
  /** In the header and the browser's tab. Default: `Togglery`. */
  title?: string
  /** The dashboard's words, over `defaultMessages`. */
  messages?: Messages
  /** Loaded after the dashboard's own: CSS as text, or the path of a file that the same origin serves. */
  stylesheet?: string
}

export type Settings = Required<Omit<AdminOptions, 'messages'>> & { messages: typeof defaultMessages }

const TYPES = {
  authorize: 'function',
  basePath: 'string',
  readOnly: 'boolean',
  title: 'string',
  messages: 'object',
  stylesheet: 'string',
}

const refuse = (problem: string) => new ConfigurationError('INVALID_CONFIGURATION', problem)

export const isCss = (stylesheet: string) => stylesheet.includes('{')

/** As it stands in a parsed URL, with a slash before and none after. */
export function normalizeBasePath(path: string): string {
  return new URL(`http://host/${path.replace(/^\/+/, '')}`).pathname.replace(/\/+$/, '')
}

function checkMessages(given: Messages): Settings['messages'] {
  for (const [key, text] of Object.entries(given)) {
    if (typeof text !== 'string') throw refuse(`The message ${JSON.stringify(key)} must be text.`)
  }
  const messages = { ...defaultMessages, ...given }
  try {
    Intl.getCanonicalLocales(messages.locale)
  } catch {
    throw refuse(`The message "locale" must be a tag such as "de" or "ar-EG", not "${messages.locale}".`)
  }
  if (!['ltr', 'rtl'].includes(messages.direction))
    throw refuse('The message "direction" must be "ltr" or "rtl".')
  // English has a form for one, which must not turn up in a language that has none.
  for (const key of Object.keys(given).filter((known) => known.endsWith('.other'))) {
    const one = key.replace(/other$/, 'one')
    if (!(one in given)) Reflect.deleteProperty(messages, one)
  }
  return messages
}

export function readOptions(options: AdminOptions<never> | undefined): Settings {
  assertKnownKeys(options ?? {}, Object.keys(TYPES), 'createAdmin')
  if (typeof options?.authorize !== 'function') {
    throw refuse(
      'createAdmin needs an "authorize" function, such as bearerToken(process.env.TOGGLERY_TOKEN).',
    )
  }
  for (const [key, type] of Object.entries(TYPES)) {
    const value: unknown = options[key as keyof AdminOptions]
    if (value !== undefined && (value === null || typeof value !== type))
      throw refuse(`The option "${key}" of createAdmin must be of the type ${type}.`)
  }
  const { basePath = '', readOnly = false, title = 'Togglery', messages = {}, stylesheet = '' } = options
  if (!isCss(stylesheet) && /^([a-z][a-z\d+.-]*:|\/\/)/i.test(stylesheet)) {
    throw refuse(
      'The dashboard loads nothing from outside: give "stylesheet" as CSS, or as a path like /admin.css.',
    )
  }
  return {
    authorize: options.authorize as Authorize,
    basePath: normalizeBasePath(basePath),
    readOnly,
    title,
    messages: checkMessages(messages),
    stylesheet,
  }
}
