import type { Chain } from '../chain/chain.js'
import type { Resolver } from '../providers/indexed-provider.js'
import { Evaluation } from './evaluation.js'
import { Inquiry, openInquiry } from './inquiry.js'
import { NO_SCOPE, ScopeState } from './scope-state.js'

/** Brings the `resolve` of a wrapped provider back to the check under way, or starts one if there is none. */
export function resolverFor(chain: Chain): Resolver {
  return (provider, name, context, scope) => {
    const inquiry =
      openInquiry() ??
      new Inquiry(new Evaluation(chain, context, scope instanceof ScopeState ? scope : NO_SCOPE))
    return inquiry.resolveWrapped(provider, name, context)
  }
}
