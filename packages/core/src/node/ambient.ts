import type { ConditionalChecks, ProviderChecks, ToggleChecks } from '../check/checks.js'
import type { ToggleName, ToggleStatus } from '../features/names.js'
import type { ToggleScope } from '../check/scope.js'
import type { ToggleApi } from '../api/toggle-api.js'
import { ConfigurationError } from '../errors.js'
import { validateToggleRules as validate, type FieldErrors, type ToggleRules } from '../check/toggle-rules.js'
import { show } from '../values/show.js'
import { ambience } from '../ambient/storage.js'

const DETACHED =
  "An ambient helper ran after its request or job had ended, or in a connection's callback, so it answered without " +
  'a user. Where the user matters, keep req.toggles or ctx.toggles in a variable and ask that.'

function current(): ToggleScope | ToggleApi {
  const entry = ambience.storage?.getStore()
  if (entry?.scope && !entry.over) return entry.scope
  entry?.api.warnOnce(DETACHED)
  const api = ambience.defaultApi ?? entry?.api
  if (api) return api as ToggleApi
  throw new ConfigurationError(
    'INVALID_CONFIGURATION',
    'There are no ambient toggles here. In a request, add toggleMiddleware(toggles) earlier and leave its "ambient" ' +
      'on. Elsewhere, call setDefaultToggleApi(toggles) at start-up.',
  )
}

/** Sets the API that the ambient helpers use outside a request or job. `undefined` takes it away. */
export function setDefaultToggleApi(api: ToggleApi | undefined): void {
  if (api !== undefined && typeof api?.scope !== 'function') {
    const problem = `setDefaultToggleApi needs the result of createToggleApi(), not ${show(api)}.`
    throw new ConfigurationError('INVALID_CONFIGURATION', problem)
  }
  ambience.defaultApi = api
}

/**
 * Whether the toggle matches `status`, for the current request or job.
 *
 * @example if (featureToggle('new_checkout')) return newTotal(cart)
 */
export function featureToggle(name: ToggleName, status: ToggleStatus = true): boolean {
  return current().is(name, status)
}

/** The scope of the current request or job, else the default API. With a name, that one provider of it. */
export function featureToggleApi(): ToggleScope | ToggleApi
export function featureToggleApi(provider: 'conditional'): ConditionalChecks
export function featureToggleApi(provider: string): ProviderChecks
export function featureToggleApi(provider?: string): ToggleScope | ToggleApi | ProviderChecks {
  return provider === undefined ? current() : current().provider(provider)
}

/**
 * `requiredIf` for a schema that is built once: each validation asks the request that it runs in.
 *
 * @example z.object({ phone: z.string().default('').refine(requiredIfFeature('Require phone')) })
 */
export function requiredIfFeature(
  name: ToggleName,
  status: ToggleStatus = true,
): (value: unknown) => boolean {
  return (value) => current().requiredIf(name, status)(value)
}

/**
 * Applies rules of the form `required_if_feature:NAME,on`, for the current request or the given scope or API.
 *
 * @example
 * validateToggleRules(req.body, { phone: 'required_if_feature:Require phone,on' })
 * // { phone: ['The phone field is required.'] }
 */
export function validateToggleRules(
  data: unknown,
  rules: ToggleRules,
  toggles: Pick<ToggleChecks, 'requiredIf'> = current(),
): FieldErrors {
  return validate(data, rules, toggles)
}
