import type { Explanation, RuleOutcome } from '@togglery/core'
import { Icon } from '../controls/icon.js'
import { Detail } from '../controls/notice.js'
import { causeWords, outcomeWords } from '../words/outcomes.js'
import { t } from '../words/translate.js'
import { mark, Words } from '../words/words.js'

function Outcomes({ rules }: { rules: RuleOutcome[] }) {
  return (
    <ul class="outcomes">
      {rules.map((outcome) => {
        const [rule, found] = outcomeWords(outcome)
        return (
          <li class={outcome.holds ? 'holds' : 'fails'}>
            <Icon name={outcome.holds ? 'check' : 'close'} />
            <div>
              <span class="unseen">{t(outcome.holds ? 'outcome.holds' : 'outcome.fails')} </span>
              <Words text={rule} />
              {found && (
                <p class="help">
                  <Words text={found} />
                </p>
              )}
              {outcome.rules && <Outcomes rules={outcome.rules} />}
            </div>
          </li>
        )
      })}
    </ul>
  )
}

export function Why({ explanation }: { explanation: Explanation }) {
  const { cause, rules, variant, reason, trace, provider } = explanation
  const overruled = trace.filter((said) => said.active !== undefined && said.provider !== provider)
  return (
    <div class="why">
      <p>
        <Words text={causeWords(explanation)} />{' '}
        {variant && <Words text={t('explain.gets', { name: mark(variant.name) })} />}
      </p>
      {(cause === 'broken' || cause === 'error') && <Detail text={reason} />}
      {rules.length > 0 && <Outcomes rules={rules} />}
      {overruled.map((said) => (
        <p class="help">
          <Words
            text={t(said.active ? 'explain.overruledOn' : 'explain.overruledOff', {
              provider: mark(said.provider),
            })}
          />
        </p>
      ))}
    </div>
  )
}
