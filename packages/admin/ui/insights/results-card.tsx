import type { ExperimentResult, VariantResult } from '@togglery/core'
import { useState } from 'preact/hooks'
import { Card } from '../controls/card.js'
import { typed } from '../controls/fields.js'
import { Loaded, Notice } from '../controls/notice.js'
import { featureApi } from '../state/api.js'
import { useResource } from '../state/resource.js'
import { dateTime, number, percent } from '../words/format.js'
import { t } from '../words/translate.js'
import { mark, Words } from '../words/words.js'

const rate = (share: number) => percent(share, { minimumFractionDigits: 1 })
const signed = (share: number | null) =>
  share === null ? '∞' : percent(share, { signDisplay: 'exceptZero' })

function Verdict({ result: { outcome, winner, variants, sampleSize } }: { result: ExperimentResult }) {
  const [control] = variants
  const best = variants.find(({ name }) => name === winner)
  const units = Math.min(...variants.map((variant) => variant.units))
  const kind = variants.length < 2 ? 'alone' : best && best === control ? 'control' : outcome
  const values = {
    winner: mark(winner),
    control: mark(control?.name),
    rate: rate(best?.rate ?? 0),
    controlRate: rate(control?.rate ?? 0),
    units,
    planned: sampleSize,
  }
  const tone = outcome === 'winner' ? 'success' : outcome === 'mismatch' ? 'danger' : 'info'
  return (
    <Notice tone={tone} title={t(`verdict.${kind}`, values)}>
      <Words text={t(`verdict.${kind}Help`, values)} />
      {outcome === 'collecting' && (
        <progress aria-label={t('results.progress')} max={sampleSize} value={units} />
      )}
    </Notice>
  )
}

function Table({ result: { variants, winner } }: { result: ExperimentResult }) {
  const ends = variants.flatMap(({ rateInterval }) => rateInterval ?? [])
  const [least, most] = [Math.min(...ends), Math.max(...ends)]
  const place = (share: number) => ((share - least) / (most - least || 1)) * 100
  const baseline = variants[0]?.rate ?? null

  const plot = ({ rate: share, rateInterval }: VariantResult) =>
    share !== null &&
    rateInterval && (
      <>
        <div class="plot" aria-hidden="true">
          {baseline !== null && <i class="baseline" style={{ insetInlineStart: `${place(baseline)}%` }} />}
          <i
            class="range"
            data-low={rate(rateInterval[0])}
            data-high={rate(rateInterval[1])}
            style={{
              insetInlineStart: `${place(rateInterval[0])}%`,
              insetInlineEnd: `${100 - place(rateInterval[1])}%`,
            }}
          />
          <i class="point" style={{ insetInlineStart: `${place(share)}%` }} />
        </div>
        <small class="unseen">
          {t('results.interval', { low: rate(rateInterval[0]), high: rate(rateInterval[1]) })}
        </small>
      </>
    )

  return (
    <div class="scroller" role="group" aria-label={t('results.table')} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {(['variant', 'rate', 'plot', 'lift', 'pValue'] as const).map((column) => (
              <th scope="col">{t(`results.${column}`)}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {variants.map((variant, index) => {
            const { name, units, conversions, lift, liftInterval, pValue } = variant
            return (
              <tr class={name === winner ? 'winner' : undefined}>
                <th scope="row">
                  <bdi class="name">{name}</bdi>
                  {index === 0 && <small>{t('results.control')}</small>}
                </th>
                <td>
                  <b>{variant.rate === null ? '–' : rate(variant.rate)}</b>
                  <small>{t('results.counts', { conversions, units })}</small>
                </td>
                <td class="plot-cell">{plot(variant)}</td>
                <td>
                  <b>{lift === null ? '–' : signed(lift)}</b>
                  {liftInterval && (
                    <small>
                      {t('results.interval', { low: signed(liftInterval[0]), high: signed(liftInterval[1]) })}
                    </small>
                  )}
                </td>
                <td>{pValue === null ? '–' : pValue < 0.001 ? `< ${number(0.001)}` : number(pValue)}</td>
              </tr>
            )
          })}
        </tbody>
      </table>
    </div>
  )
}

export function ResultsCard({ name }: { name: string }) {
  const [chosen, setChosen] = useState('')
  const found = useResource(
    (signal) => featureApi<{ results: ExperimentResult[] }>('GET', name, '/experiment', { signal }),
    [name],
  )
  const results = found.data?.results ?? []
  const result = results.find(({ run }) => run.id === chosen) ?? results[0]
  const picker = results.length > 1 && (
    <select aria-label={t('results.run')} value={result?.run.id} onChange={typed(setChosen)}>
      {results.map(({ run }) => (
        <option value={run.id}>
          {t(run.endedAt ? 'results.ended' : 'results.running', { date: dateTime(run.startedAt) })}
        </option>
      ))}
    </select>
  )
  const help =
    result &&
    t(result.run.endedAt ? 'results.helpEnded' : 'results.help', {
      goal: result.run.goal,
      date: dateTime(result.run.startedAt),
    })
  return (
    <Card title={t('results.title')} help={help} actions={picker}>
      <Loaded from={found}>
        {() =>
          result && (
            <>
              <Verdict result={result} />
              <Table result={result} />
            </>
          )
        }
      </Loaded>
    </Card>
  )
}
