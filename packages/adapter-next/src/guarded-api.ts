import type { ToggleApi, ToggleChecks } from '@togglery/core'
import { headers } from 'next/headers.js'
import { refusal } from './options.js'

/** All that answers, or hands out something that does. The type fails when core gains a check. */
const CHECKS: Record<Exclude<keyof ToggleChecks, Internal | 'getNames'> | 'scope', true> = {
  isActive: true,
  isInactive: true,
  is: true,
  isActiveFor: true,
  isActiveAsync: true,
  variant: true,
  value: true,
  explain: true,
  getToggles: true,
  getActiveToggles: true,
  activeTogglesToJson: true,
  provider: true,
  requiredIf: true,
  track: true,
  scope: true,
}
type Internal = 'answers' | 'warnOnce'

const FEATURE_CHECKS = { isEnabled: true, isDisabled: true, isEnabledFor: true }

/** Next.js has no question for this, but `headers()` fails in one way outside, and in others in a prerender or cache. */
function isInNext(): boolean {
  if (process.env.NEXT_PHASE === 'phase-production-build') return true
  try {
    headers().catch(() => {})
    return true
  } catch (error) {
    return !String(error).includes('outside a request scope')
  }
}

function refuseInNext(): void {
  if (!isInNext()) return
  throw refusal(
    'An ambient helper or toggles.api was asked for a toggle while Next.js serves or builds a route. It does not know ' +
      'the user there, and its answer could be baked into a static page. Ask (await toggles.forRequest()), put the ' +
      'caller in toggles.wrap(), or use toggles.forStaticPage() for an answer that may be baked in.',
  )
}

function guard<Target extends object>(target: () => Target, checks: object): Target {
  return new Proxy({} as Target, {
    get(_blank, key) {
      const member = () => Reflect.get(target(), key) as unknown
      const call = (args: unknown[]) => Reflect.apply(member() as () => unknown, target(), args) as unknown
      if (Object.hasOwn(checks, key)) {
        return (...args: unknown[]) => {
          refuseInNext()
          return call(args)
        }
      }
      if (key === 'features') return guard(member as () => object, FEATURE_CHECKS)
      return typeof member() === 'function' ? (...args: unknown[]) => call(args) : member()
    },
  })
}

/** The API, created at its first use, with checks that throw wherever a request's scope should have been asked. */
export function guardedApi(api: () => ToggleApi): ToggleApi {
  return guard(api, CHECKS)
}
