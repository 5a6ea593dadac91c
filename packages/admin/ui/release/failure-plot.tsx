import type { ReleaseProgress } from '@togglery/core'
import { moment, percent, rolloutPercent } from '../words/format.js'
import { t } from '../words/translate.js'

type Stretch = ReleaseProgress['series'][number]
type Step = Stretch & { length: number }

const SIDES = ['on', 'off'] as const
const TOPS = [0.002, 0.01, 0.02, 0.04, 0.06, 0.1, 0.2, 0.4, 0.6, 0.8]
/** Below this, the times need their seconds. */
const SHORT_MS = 600_000

const rateOf = ({ failed, requests }: Stretch['on']) => (requests > 0 ? failed / requests : undefined)

const sum = (a: Stretch['on'], b: Stretch['on']) => ({
  requests: a.requests + b.requests,
  failed: a.failed + b.failed,
})

/** Neighbours at one percentage, added up. */
function stepsOf(series: Stretch[]): Step[] {
  const steps: Step[] = []
  for (const stretch of series) {
    const last = steps.at(-1)
    if (last?.percentage !== stretch.percentage) steps.push({ ...stretch, length: 1 })
    else
      Object.assign(last, {
        on: sum(last.on, stretch.on),
        off: sum(last.off, stretch.off),
        length: last.length + 1,
      })
  }
  return steps
}

function Figures({ step }: { step: Step }) {
  return (
    <dl class="figures">
      {SIDES.map((side) => {
        const rate = rateOf(step[side])
        return (
          <div>
            <dt class={`line-key ${side}`}>{t(`failures.${side}`)}</dt>
            <dd>
              {rate !== undefined && percent(rate, { maximumSignificantDigits: 2 })}{' '}
              <small>
                {t('failures.counts', { ...step[side], percentage: rolloutPercent(step.percentage) })}
              </small>
            </dd>
          </div>
        )
      })}
    </dl>
  )
}

/** Stretches stand side by side, so a night's pause takes no room. One side is solid with dots, the other dashed. */
function Lines({ series, top }: { series: Stretch[]; top: number }) {
  const pointsOf = (side: 'on' | 'off') =>
    series.flatMap((stretch, index) => {
      const rate = rateOf(stretch[side])
      return rate === undefined ? [] : `${index + 0.5} ${1 - rate / top}`
    })
  const dots = (points: string[]) => points.map((point) => `M${point}h0`).join('')
  const [on, off] = [pointsOf('on'), pointsOf('off')]
  return (
    <svg viewBox={`0 0 ${series.length} 1`} preserveAspectRatio="none">
      <polyline class="on" points={on.join(' ')} />
      <polyline class="off" points={off.join(' ')} />
      <path class="off" d={off.length === 1 ? dots(off) : ''} />
      <path class="on" d={dots(on)} />
    </svg>
  )
}

export function FailurePlot({ series }: { series: Stretch[] }) {
  const steps = stepsOf(series)
  const peak = Math.max(...series.flatMap((stretch) => SIDES.map((side) => rateOf(stretch[side]) ?? 0)))
  const top = TOPS.find((rate) => rate >= (peak || 0.01)) ?? 1
  const times = [0, series.length >> 1, -1].map((index) => series.at(index)?.at ?? '')
  const [first = '', , last = ''] = times
  const timeOf = (at: string) => moment(at, first, Date.parse(last) - Date.parse(first) < SHORT_MS)
  const words = ({ at, percentage, on, off }: Stretch) =>
    t('failures.stretch', {
      date: timeOf(at),
      percentage: rolloutPercent(percentage),
      onFailed: on.failed,
      onRequests: on.requests,
      offFailed: off.failed,
      offRequests: off.requests,
    })
  return (
    <div class="stack tight divided failures">
      <h3>{t('failures.title')}</h3>
      <Figures step={steps.at(-1) as Step} />
      <div class="chart" dir="ltr" aria-hidden="true">
        <div class="chart-scale">
          {[top, top / 2, 0].map((rate) => (
            <span>{percent(rate)}</span>
          ))}
        </div>
        <div class="chart-bars">
          {series.map((stretch) => (
            <div title={words(stretch)} />
          ))}
          <p class="chart-steps">
            {steps.map(({ percentage, length }) => (
              <span style={{ flexGrow: length }}>
                {t('failures.step', { percentage: rolloutPercent(percentage) })}
              </span>
            ))}
          </p>
          <Lines series={series} top={top} />
        </div>
        <div class="chart-dates">
          {[...new Set(times)].map((at) => (
            <span>{timeOf(at)}</span>
          ))}
        </div>
      </div>
      <ul class="unseen" aria-label={t('failures.title')}>
        {steps.map((step) => (
          <li>{words(step)}</li>
        ))}
      </ul>
    </div>
  )
}
