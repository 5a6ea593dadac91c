import { createToggleApi, MemoryFeatureRepository } from '@togglery/core'

const HOUR = 3_600_000
const users = (...ids) => ids.map((id) => ({ type: 'user', id }))

/** Each feature with its share of the traffic. */
const FEATURES = [
  [
    'ai_search',
    0.5,
    {
      description: 'Semantic product search',
      tags: ['search'],
      enabled: true,
      conditions: { user_roles: ['staff', 'beta'] },
    },
  ],
  [
    'apple_pay',
    0.7,
    {
      description: 'Wallet payments in the mobile app',
      tags: ['checkout', 'mobile'],
      enabled: true,
      conditions: { custom: { platform: 'ios', app_version: { semver: '>=4.2.0' } } },
    },
  ],
  [
    'buy_button',
    1,
    {
      description: 'Which wording sells more?',
      tags: ['growth'],
      enabled: true,
      goal: 'purchase',
      variants: [
        { name: 'plain', weight: 34, value: 'Buy' },
        { name: 'urgent', weight: 33, value: 'Buy now' },
        { name: 'friendly', weight: 33, value: 'Get it tomorrow' },
      ],
    },
  ],
  ['dark_mode', 1, { description: 'A dark theme for the storefront', enabled: true }],
  ['invoice_export', 0.05, { description: 'CSV export, with two pilot customers', tags: ['billing'] }],
  [
    'live_recommendations',
    0.8,
    { description: 'Calls the ranking service on each page', tags: ['search'], enabled: true },
  ],
  [
    'new_checkout',
    0.9,
    {
      description: 'One-step checkout with saved addresses',
      tags: ['checkout'],
      enabled: true,
      conditions: { custom: { country: { in: ['DE', 'NL'] } }, rollout: 5 },
    },
  ],
  ['referral_program', 0, { description: 'Waiting for the legal review', tags: ['growth'] }],
]

/** Changes, by the hours since they were made. */
const CHANGES = {
  120: (features) =>
    features.enableFor(
      'invoice_export',
      [
        { type: 'team', id: 18 },
        { type: 'team', id: 204 },
      ],
      { actor: 'support' },
    ),
  96: (features) =>
    features.update(
      'new_checkout',
      { conditions: { custom: { country: { in: ['DE', 'NL', 'SE'] } }, rollout: 25 } },
      { actor: 'product', reason: 'No rise in failed payments at 5%' },
    ),
  50: (features) => features.enableFor('new_checkout', users(1042, 2210, 3377), { actor: 'support' }),
  30: (features) =>
    features.kill('live_recommendations', { actor: 'on-call', reason: 'The ranking service times out' }),
}

/** A shop's toggles after nine days of simulated visits: every count and result comes from real checks. */
export async function demoToggles({ visitsPerHour = 30, ...options } = {}) {
  let hoursAgo = 9 * 24
  const toggles = createToggleApi({
    repository: new MemoryFeatureRepository(),
    toggles: { maintenance_banner: false, verbose_logging: true },
    environment: 'production',
    clock: () => Date.now() - hoursAgo * HOUR,
    ...options,
  })
  await toggles.ready()
  for (const [name, , fields] of FEATURES) await toggles.features.create(name, fields, { actor: 'product' })

  let seed = 7
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647
  const pick = (...values) => values[Math.floor(random() * values.length)]
  for (let id = 0; ; hoursAgo--) {
    await CHANGES[hoursAgo]?.(toggles.features)
    const busy = (1.1 + Math.sin(hoursAgo / 3.82)) * (0.75 + 0.25 * Math.cos(hoursAgo / 23))
    for (let visit = 0; visit < visitsPerHour * busy; visit++) {
      const context = {
        user_id: id++,
        role: pick('beta', 'customer', 'customer', 'customer'),
        country: pick('DE', 'NL', 'SE', 'US'),
        platform: pick('ios', 'android'),
        app_version: '4.3.1',
      }
      for (const [name, share] of FEATURES)
        if (name !== 'buy_button' && random() < share) toggles.isActive(name, context)
      const rate = { plain: 0.1, urgent: 0.104, friendly: 0.135 }[toggles.variant('buy_button', context).name]
      if (random() < rate) toggles.track('purchase', context)
    }
    toggles.isActive('new_chekout')
    await toggles.analytics.flush()
    if (hoursAgo === 0) return toggles
  }
}
