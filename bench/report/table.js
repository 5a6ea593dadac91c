export const figure = (value) =>
  value >= 100 ? Math.round(value).toLocaleString('en') : value >= 10 ? value.toFixed(0) : value.toFixed(1)
const times = ({ median, low, high }) => `${median.toFixed(1)}× (${low.toFixed(1)} to ${high.toFixed(1)})`
const percent = (ratio) => `${ratio < 1 ? '−' : '+'}${Math.abs((ratio - 1) * 100).toFixed(0)}%`
const more = ({ median, low, high }) => `${percent(median)} (${percent(low)} to ${percent(high)})`

/** Each row is a measure, its figure, its target, and whether that is met. */
function rows({ checks, http, scale, start, stores }) {
  const { request, onOff, rules, rollout, variant, is, ordered } = checks
  const against = (label, { nanoseconds, fastestPeer, faster }, target) => [
    label,
    `${times(faster)} as fast as ${fastestPeer}: ${figure(nanoseconds.Togglery)} ns against ${figure(nanoseconds[fastestPeer])}`,
    `${target}×`,
    faster.median >= target,
  ]
  const within = (label, { ratio, ours, base }, unit, most = 2) => [
    label,
    `${times(ratio)}: ${figure(ours)} ${unit} against ${figure(base)}`,
    `at most ${most}×`,
    ratio.median <= most,
  ]
  const eachStore = (row) => Object.entries(stores).map(([kind, results]) => row(kind, results))
  const garbage = Math.max(onOff.garbage, rules.garbage, rollout.garbage, variant.garbage, is.garbage)
  return [
    against('A request: a new scope and ten checks', request, 5),
    against('On/off check', onOff, 3),
    within(
      'On/off check, against `Map.get`',
      { ratio: onOff.overFloor, ours: onOff.nanoseconds.Togglery, base: onOff.nanoseconds['Map.get'] },
      'ns',
    ),
    against('Role list and one attribute', rules, 5),
    against('25% rollout', rollout, 10),
    within('`variant`, against a rollout check', variant, 'ns', 1.2),
    within('The operator `is`, against `in`', is, 'ns', 1.2),
    against('A value by five ordered rules', ordered, 3),
    [
      'Garbage of those checks outside a scope',
      `${figure(Math.max(0, garbage))} bytes each`,
      'none',
      garbage < 1,
    ],
    ...Object.entries(http).flatMap(([framework, { twin, plain, ambient, microseconds }]) => [
      [
        `${framework} without Togglery, against itself`,
        `${more(twin)} CPU, on ${figure(microseconds)} µs a request`,
        'none: this is the noise',
      ],
      [`${framework}, five checks, \`ambient: false\``, `${more(plain)} CPU`, '+5%', plain.median <= 1.05],
      [`${framework}, five checks, ambient`, `${more(ambient)} CPU`, '+15%', ambient.median <= 1.15],
    ]),
    ...Object.entries(start).map(([way, cost]) =>
      within(`Loading core by \`${way}\`, against GrowthBook`, cost, 'ms of CPU', 1.5),
    ),
    within('A check among 100,000 features, against a `Map`', scale.features, 'ns'),
    within('A check among 1,000,000 grants, against a `Set`', scale.grants, 'ns'),
    within('One change among 100,000 features, against 1,000', scale.change, 'µs', 1.2),
    ...eachStore((kind, { startUp }) =>
      within(`Start-up on ${kind}, against reading the rows`, startUp, 'ms'),
    ),
    ...eachStore((kind, { startUp, largeStartUp }) => {
      const growth = largeStartUp.ours / startUp.ours
      return [
        `Start-up on ${kind} at ten times the size`,
        `${growth.toFixed(1)}× as long: ${figure(largeStartUp.ours)} ms`,
        'at most 11×',
        growth <= 11,
      ]
    }),
    ...eachStore((kind, { heap }) => [
      `Heap for 1,000,000 grants from ${kind}`,
      `${figure(heap)} MB`,
      '100 MB',
      heap <= 100,
    ]),
    ...eachStore((kind, { stall }) => [
      `Longest stall in a full reload from ${kind}`,
      `${figure(stall.median)} ms; ${figure(stall.worst)} ms in the worst of five`,
      '50 ms',
      stall.worst <= 50,
    ]),
    ...eachStore((kind, { propagation: { median, p99 } }) => [
      `A write until 8 processes answer anew, on ${kind}`,
      `${figure(p99)} ms at the 99th percentile; median ${figure(median)}`,
      '50 ms',
      p99 < 50,
    ]),
    ...eachStore((kind, { traffic: { requests, polls } }) => [
      `Traffic to ${kind} for 1,000,000 checks and 7 idle seconds`,
      `${requests} requests, in ${polls} polls`,
      'one a poll',
      requests <= polls,
    ]),
  ]
}

export function table(results, rowsOf = rows) {
  const lines = rowsOf(results).map(
    ([measure, found, target, met]) =>
      `| ${measure} | ${found} | ${target} | ${met === undefined ? '' : met ? 'yes' : '**no**'} |`,
  )
  return ['| Measure | Figure | Target | Met |', '| --- | --- | --- | --- |', ...lines].join('\n')
}
