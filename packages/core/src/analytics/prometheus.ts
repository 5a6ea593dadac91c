import type { StoreStatus } from '../sync/health.js'
import type { UsageCount } from '../features/analytics-store.js'

type Sample = [labels: Record<string, string>, value: number]

const escape = (text: string) => text.replace(/[\\"\n]/g, (char) => (char === '\n' ? '\\n' : `\\${char}`))

function metric(name: string, type: 'counter' | 'gauge', help: string, samples: Sample[]): string {
  const lines = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).filter(([, text]) => text !== '')
    return `togglery_${name}{${pairs.map(([key, text]) => `${key}="${escape(text)}"`).join(',')}} ${value}\n`
  })
  return `# HELP togglery_${name} ${help}\n# TYPE togglery_${name} ${type}\n${lines.join('')}`
}

export function prometheusText(
  checks: Iterable<Omit<UsageCount, 'hour'>>,
  stores: StoreStatus[],
  dropped: Record<string, number>,
): string {
  const perStore = (value: (store: StoreStatus) => number | null) =>
    stores.flatMap((store): Sample[] => {
      const sample = value(store)
      return sample === null ? [] : [[{ provider: store.provider }, sample]]
    })
  const checked = Array.from(checks, ({ name, result, variant, count }): Sample => [
    { feature: name, result, variant },
    count,
  ])
  const lost = Object.entries(dropped).map(([kind, count]): Sample => [{ kind }, count])
  return [
    metric('checks_total', 'counter', 'Checks answered by this process.', checked),
    metric(
      'store_up',
      'gauge',
      'Whether the last read of the store succeeded.',
      perStore(({ state }) => Number(state === 'ok')),
    ),
    metric(
      'store_staleness_seconds',
      'gauge',
      'Time since the store last confirmed the state in memory.',
      perStore(({ staleSeconds }) => staleSeconds),
    ),
    metric(
      'store_revision',
      'gauge',
      'The revision in memory.',
      perStore(({ revision }) => revision),
    ),
    metric(
      'store_errors_total',
      'counter',
      'Failed reads of the store.',
      perStore(({ errors }) => errors),
    ),
    metric(
      'analytics_dropped_total',
      'counter',
      'Checks and experiment events that there was no room to record.',
      lost,
    ),
  ].join('')
}
