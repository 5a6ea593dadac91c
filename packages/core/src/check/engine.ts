import type { ExperimentRecorder } from '../analytics/experiment-recorder.js'
import type { Chain } from '../chain/chain.js'
import type { Providers } from '../chain/providers.js'
import type { ConditionalProvider } from '../providers/conditional.js'

/** What an API and its scopes share. */
export interface Engine {
  readonly chain: Chain
  readonly providers: Providers
  readonly conditionals: ConditionalProvider
  readonly experiments: ExperimentRecorder | undefined
}
