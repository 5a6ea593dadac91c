import type { ToggleUsage } from '@togglery/core'
import { useState } from 'preact/hooks'
import { Card } from '../controls/card.js'
import { Choice } from '../controls/fields.js'
import { Empty, Loaded } from '../controls/notice.js'
import { featureApi } from '../state/api.js'
import { useResource } from '../state/resource.js'
import { compact, dateTime, number, percent } from '../words/format.js'
import { t } from '../words/translate.js'
import { bucketsOf, peakOf } from './buckets.js'

/** The hours that one bar stands for, by the days shown. */
const BAR_HOURS: Record<number, number> = { 1: 1, 7: 4, 30: 24 }

/** A round number at or above the peak, whose half is whole too. */
function ceilingOf(peak: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(10, peak)))
  return unit * ([0.2, 0.4, 0.6, 1, 2, 3, 4, 6, 8].find((step) => step * unit >= peak) ?? 10)
}

function Chart({ usage, days }: { usage: ToggleUsage; days: number }) {
  const hours = BAR_HOURS[days] ?? 24
  const buckets = bucketsOf(usage, (days * 24) / hours, hours)
  const top = ceilingOf(peakOf(buckets))
  const date = { month: 'short', day: 'numeric' } as const
  const tick = (at: number) => dateTime(at, days === 1 ? { hour: 'numeric' } : date)
  const moment = (at: number) => dateTime(at, hours < 24 ? { ...date, hour: 'numeric' } : date)
  const rows = buckets.map(({ from, on, off }) => t('usage.bar', { date: moment(from), on, off }))
  return (
    <>
      <div class="chart" aria-hidden="true">
        <div class="chart-scale">
          {[top, top / 2, 0].map((value) => (
            <span>{compact(value)}</span>
          ))}
        </div>
        <div class="chart-bars">
          {buckets.map(({ on, off }, index) => (
            <div title={rows[index]}>
              <i class="off" style={{ height: `${(off / top) * 100}%` }} />
              <i class="on" style={{ height: `${(on / top) * 100}%` }} />
            </div>
          ))}
        </div>
        <div class="chart-dates">
          {[0, buckets.length >> 1, -1].map((index) => (
            <span>{tick(buckets.at(index)?.from ?? 0)}</span>
          ))}
        </div>
      </div>
      <ul class="unseen">{buckets.map(({ on, off }, index) => on + off > 0 && <li>{rows[index]}</li>)}</ul>
    </>
  )
}

function Totals({ usage }: { usage: ToggleUsage }) {
  const off = usage.off + usage.unknown
  const total = usage.on + off
  const figure = (label: string, count: number, tone = '') => (
    <div>
      <dt class={tone && `key ${tone}`}>
        <bdi>{label}</bdi>
      </dt>
      <dd>
        {number(count)} {tone && <small>{percent(count / total)}</small>}
      </dd>
    </div>
  )
  return (
    <dl class="figures">
      {figure(t('usage.checks'), total)}
      {figure(t('state.on'), usage.on, 'on')}
      {figure(t('state.off'), off, 'off')}
      {usage.variants.map(({ name, count }) => figure(t('explain.variant', { name }), count))}
    </dl>
  )
}

export function UsageCard({ name }: { name: string }) {
  const [days, setDays] = useState(7)
  const result = useResource(
    async (signal) => ({
      days,
      usage: await featureApi<ToggleUsage>('GET', name, '/usage', { query: { days }, signal }),
    }),
    [name, days],
  )
  const options = [1, 7, 30].map((count) => ({ value: count, label: t('usage.days', { count }) }))
  return (
    <Card
      title={t('usage.title')}
      help={t('usage.help')}
      actions={<Choice label={t('usage.period')} value={days} options={options} onChange={setDays} />}
    >
      <Loaded from={result}>
        {(shown) =>
          shown.usage.hours.length === 0 ? (
            <Empty icon="chart" title={t('usage.none')} text={t('usage.noneHelp')} />
          ) : (
            <>
              <Totals usage={shown.usage} />
              <Chart {...shown} />
            </>
          )
        }
      </Loaded>
    </Card>
  )
}
