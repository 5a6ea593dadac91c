import type { defaultMessages } from '../../src/messages/index.js'
import { pageSettings } from '../state/page-settings.js'

type Known = keyof typeof defaultMessages
type Stem<Key> = Key extends `${infer Plural}.other` ? Plural : never

export type MessageKey = Known | Stem<Known>

export const { title, messages } = pageSettings
export const { locale } = messages
const plurals = new Intl.PluralRules(locale)
const numbers = new Intl.NumberFormat(locale, { maximumFractionDigits: 3 })

export const isMessage = (key: string): key is Known => Object.hasOwn(messages, key)

/** `count` picks the plural form. */
export function t(key: MessageKey, values: Record<string, string | number> = {}): string {
  const form = plurals.select(Number(values.count ?? 0))
  const text = messages[key] ?? messages[`${key}.${form}`] ?? messages[`${key}.other`] ?? key
  return text.replace(/\{(\w+)\}/g, (whole, name: string) => {
    const value = Object.hasOwn(values, name) ? values[name] : undefined
    return typeof value === 'number' ? numbers.format(value) : (value ?? whole)
  })
}
