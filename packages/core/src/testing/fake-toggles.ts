import { createToggleApi } from '../api/create.js'
import type { ToggleName } from '../features/names.js'
import type { ToggleApi } from '../api/toggle-api.js'
import type { ToggleContext } from '../context/context.js'
import type { ToggleProvider } from '../providers/provider.js'
import type { JsonValue } from '../values/json.js'
import { parseBoolean, parseBooleanOrNull } from '../values/parse-boolean.js'
import { show } from '../values/show.js'

type FixedValue =
  | boolean
  | string
  | number
  | null
  | undefined
  | { variant: string; value?: JsonValue }
  | { variant?: undefined; value: JsonValue }

/** On or off as `parseBoolean` reads it, on with a variant or a value, or a function of the context that gives one of those. */
export type FakeValue = FixedValue | ((context: ToggleContext) => FixedValue)

export interface FakeToggles extends ToggleApi {
  /** Changes a toggle from the next check on. A scope still keeps the answers that it gave. */
  set(name: ToggleName, value: FakeValue): void
}

/**
 * A real API with fixed answers, for the tests of an application. It is ready at once, and needs no closing.
 * The given values win over conditionals and over `features`, which is in memory.
 *
 * @example
 * const toggles = fakeToggles({ new_checkout: true, button: { variant: 'green' }, upload_limit: { value: 10 } })
 * toggles.set('new_checkout', false)
 */
export function fakeToggles(toggles: Partial<Record<ToggleName, FakeValue>> = {}): FakeToggles {
  const values = new Map<string, FakeValue>(Object.entries(toggles))
  const valueOf = (name: string, context: ToggleContext) => {
    const value = values.get(name)
    return typeof value === 'function' ? value(context) : value
  }
  const hasVariant = (value: FixedValue) => typeof value === 'object' && value !== null
  const fake: ToggleProvider = {
    names: () => values.keys(),
    resolve(name, context) {
      if (!values.has(name)) return undefined
      const value = valueOf(name, context)
      if (hasVariant(value)) return 'variant' in value || 'value' in value
      if (parseBooleanOrNull(value) === null)
        api.warnOnce(
          `The fake ${show(name)} is off, because ${show(value)} is neither on nor off. For a value, write { value: ${show(value)} }.`,
        )
      return parseBoolean(value)
    },
    variant(name, context) {
      const value = valueOf(name, context)
      return hasVariant(value) ? { name: value.variant ?? 'default', value: value.value } : undefined
    },
  }
  const api: ToggleApi = createToggleApi({
    drivers: { fake: () => fake },
    providers: [{ driver: 'fake' }, { driver: 'conditional' }, { driver: 'repository' }],
    cache: { poll: 0, ttl: 0 },
    analytics: false,
  })
  return Object.assign(api, {
    set: (name: string, value: FakeValue) => void values.set(name, value),
  })
}
