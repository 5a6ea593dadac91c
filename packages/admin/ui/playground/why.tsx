import type { Explanation, OrderedRuleOutcome, RuleOutcome } from '@togglery/core'
import { Icon } from '../controls/icon.js'
import { Detail, Notice } from '../controls/notice.js'
import { showValue } from '../words/literal.js'
import { serveWords } from '../words/ordered-rules.js'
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

function Asked({ rules }: { rules: OrderedRuleOutcome[] }) {
  const passed = rules.filter(({ served }) => !served)
  const serving = rules.find(({ served }) => served)
  return (
    <>
      {passed.map(({ index, rules: outcomes }) => (
        <details>
          <summary>{t('explain.passed', { number: index + 1 })}</summary>
          <Outcomes rules={outcomes} />
        </details>
      ))}
      <p class="served">
        <Words
          text={
            serving
              ? t('explain.served', { number: serving.index + 1, serve: serveWords(serving.serve) })
              : t('explain.noRule')
          }
        />
      </p>
      {serving && serving.rules.length > 0 && <Outcomes rules={serving.rules} />}
    </>
  )
}

/** `later` is for the answer that a feature which is off would give once switched on. */
export function Why({ explanation, later }: { explanation: Explanation; later?: boolean }) {
  const { cause, rules, variant, reason, trace, provider, offVariant, orderedRules, warnings } = explanation
  const value = (variant ?? offVariant)?.value
  const isOnlyTheSwitch = cause === 'enabled' && explanation.active
  const overruled = trace.filter((said) => said.active !== undefined && said.provider !== provider)
  return (
    <div class="why">
      <p>
        {!(later && isOnlyTheSwitch) && <Words text={causeWords(explanation)} />}{' '}
        {variant && <Words text={t('explain.gets', { name: mark(variant.name) })} />}
        {offVariant && <Words text={t('explain.offVariant', { name: mark(offVariant.name) })} />}{' '}
        {value !== undefined && <Words text={t('explain.value', { value: mark(showValue(value)) })} />}
      </p>
      {(cause === 'broken' || cause === 'error') && <Detail text={reason} />}
      {rules.length > 0 && <Outcomes rules={rules} />}
      {orderedRules && <Asked rules={orderedRules} />}
      {warnings && (
        <Notice tone="warning" title={t('explain.warning')}>
          {warnings.map((text) => (
            <p>
              <Detail text={text} />
            </p>
          ))}
        </Notice>
      )}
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
