import type { StaleToggle } from '@togglery/core'
import type { FeatureView } from '../../src/api/shapes.js'
import { t } from '../words/translate.js'

/** As one word of a POSIX shell. */
const quoted = (text: string) => (/^\w[\w.:/-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`)

const commandOf = (name: string, keep: string) =>
  name.startsWith('-')
    ? `togglery retire --keep ${keep} -- ${quoted(name)}`
    : `togglery retire ${quoted(name)} --keep ${keep}`

/** What its checks were told, else what they would be told. Where that depends on who asks, a person chooses. */
function sidesToKeep({ kind }: StaleToggle, state: FeatureView['state']): string[] {
  if (kind === 'always_on' || kind === 'always_off') return [kind === 'always_on' ? 'on' : 'off']
  return state === 'partial' ? ['on', 'off'] : [state === 'on' ? 'on' : 'off']
}

export function RetireCommand({ stale, state }: { stale: StaleToggle; state: FeatureView['state'] }) {
  return (
    <p class="retire">
      {t('stale.retire')}
      {sidesToKeep(stale, state).map((keep) => (
        <code dir="ltr">{commandOf(stale.name, keep)}</code>
      ))}
    </p>
  )
}
