import type { Reporter } from '../runtime/reporter.js'
import type { ToggleContext } from '../context/context.js'
import type { ScopeData } from '../context/scope-data.js'
import { InvalidInputError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { nameProblem } from '../values/name.js'
import { sameSecret } from '../values/same-secret.js'
import type { ToggleProvider } from './provider.js'

export interface QuerystringOptions {
  /** Default: `feature`. */
  activeKey?: string
  /** Default: `feature_off`. */
  inactiveKey?: string
  /** For `?feature_variant=button:green`. Default: `feature_variant`. */
  variantKey?: string
  /** The secret that a request must carry. Present but undefined or empty, it locks the provider. */
  apiKey?: string | undefined
  /** The parameter that carries the secret. Default: `feature_token`. */
  apiInputKey?: string
  /** Copies overrides into the HTTP session, where the `session` provider finds them on later requests. */
  sticky?: boolean
}

/** Off, on, or on with the variant of that name. */
export type Override = boolean | string

const NONE: ReadonlyMap<string, Override> = new Map()

/** `k`, `k[]` or `k[0]`. */
function isKey(given: string, key: string): boolean {
  return given === key || (given.startsWith(key) && /^\[\d*\]$/.test(given.slice(key.length)))
}

/** Overrides in the URL, such as `?feature=A&feature_off=B`. */
export class QuerystringProvider implements ToggleProvider {
  readonly sticky: boolean
  private readonly guarded: boolean
  private readonly parsed = new WeakMap<ScopeData, ReadonlyMap<string, Override>>()

  constructor(
    private readonly options: QuerystringOptions,
    environment: string,
    private readonly reporter: Reporter,
  ) {
    this.sticky = options.sticky ?? false
    this.guarded = 'apiKey' in options
    if (this.guarded && !options.apiKey) {
      reporter.warnOnce(
        'The querystring provider is locked, because its apiKey is empty. Is the variable set?',
      )
    } else if (!this.guarded && environment === 'production') {
      reporter.warnOnce(
        'The querystring provider has no apiKey, so any visitor can switch any toggle for themselves.',
      )
    }
  }

  resolve(name: string, _context: ToggleContext, scope: ScopeData): boolean | undefined {
    const override = this.overrides(scope).get(name)
    return override === undefined ? undefined : override !== false
  }

  /** The name of the variant that the request asks for. */
  pinned(name: string, scope: ScopeData): string | undefined {
    const override = this.overrides(scope).get(name)
    return typeof override === 'string' ? override : undefined
  }

  names(scope: ScopeData): Iterable<string> {
    return this.overrides(scope).keys()
  }

  overrides(scope: ScopeData): ReadonlyMap<string, Override> {
    if (scope.query.size === 0) return NONE
    let overrides = this.parsed.get(scope)
    if (!overrides)
      this.parsed.set(scope, (overrides = this.unlocks(scope.query) ? this.parse(scope.query) : NONE))
    return overrides
  }

  private unlocks(query: URLSearchParams): boolean {
    const { apiKey, apiInputKey = 'feature_token' } = this.options
    // The last one counts, as in PHP: a request gets one guess, not one for each parameter.
    return !this.guarded || (!!apiKey && sameSecret(query.getAll(apiInputKey).at(-1) ?? '', apiKey))
  }

  private parse(query: URLSearchParams): ReadonlyMap<string, Override> {
    const {
      activeKey = 'feature',
      inactiveKey = 'feature_off',
      variantKey = 'feature_variant',
    } = this.options
    const overrides = new Map<string, Override>()
    for (const [key, value] of query) {
      // A toggle's name may have colons, so the variant is what follows the last.
      const colon = isKey(key, variantKey) ? value.lastIndexOf(':') : -1
      const name = (colon < 0 ? value : value.slice(0, colon)).trim()
      const variant = colon < 0 ? undefined : value.slice(colon + 1).trim()
      const active = isKey(key, activeKey)
      const applies = variant === undefined ? active || isKey(key, inactiveKey) : !nameProblem(variant)
      if (!applies || nameProblem(name)) continue
      overrides.set(name, variant ?? (overrides.get(name) || active))
      if (overrides.size > LIMITS.overridesPerRequest) {
        const problem = `A request has more than the limit of ${LIMITS.overridesPerRequest} overrides, so none applies.`
        this.reporter.error(new InvalidInputError('LIMIT_EXCEEDED', problem))
        return NONE
      }
    }
    return overrides
  }
}
