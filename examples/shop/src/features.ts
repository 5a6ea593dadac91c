import type { ImportedFeature, ToggleApi } from '@togglery/core'

const inDays = (days: number) => new Date(Date.now() + days * 86_400_000).toISOString().slice(0, 10)

/** What the simulation releases. The rollouts go by visitor, so that guests are on one side or the other. */
export const CHANGES = [
  { name: 'star_ratings', description: 'A good change: a rating for each coffee.' },
  { name: 'delivery_date', description: 'A broken change: its checkout fails for one coffee in three.' },
].map((change) => ({ ...change, conditions: { rollout: { percentage: 100, by: 'visitor_id' } } }))

const firstFeatures = (): ImportedFeature[] => [
  {
    name: 'new_checkout',
    description: 'A one-step checkout. The staff member has it early.',
    tags: ['checkout'],
    grants: [{ type: 'user', id: 'staff' }],
  },
  {
    name: 'beta_page',
    description: 'A page behind a gate, for beta testers and staff.',
    enabled: true,
    conditions: { user_roles: ['beta', 'staff'] },
  },
  {
    name: 'sale_banner',
    description: 'A banner that ends by itself after two weeks.',
    tags: ['marketing'],
    enabled: true,
    conditions: { start_date: inDays(0), end_date: inDays(14) },
  },
  {
    name: 'free_shipping',
    description: 'Rolled out to half of all visitors.',
    tags: ['marketing'],
    enabled: true,
    conditions: { rollout: { percentage: 50, by: 'visitor_id' } },
  },
  {
    name: 'buy_button',
    description: 'An experiment: which button sells more?',
    tags: ['marketing'],
    enabled: true,
    // The rollout names the attribute that assigns variants, so that guests take part too.
    conditions: { rollout: { percentage: 100, by: 'visitor_id' } },
    variants: [
      { name: 'plain', weight: 50, value: 'Buy' },
      { name: 'bold', weight: 50, value: 'Brew it tomorrow' },
    ],
    goal: 'purchase',
    sampleSize: 100,
  },
  { name: 'require_phone', description: 'Makes the phone number a required field.', tags: ['checkout'] },
  { name: 'dark_mode', description: 'Checked in the browser. Other open tabs follow without a reload.' },
  ...CHANGES,
]

export const SHOP_FEATURES = firstFeatures().map(({ name }) => name)

/** Fills a new store. One with any history is left alone, so a removed feature stays removed. */
export async function seed({ features }: ToggleApi): Promise<void> {
  const [written] = await features.history(undefined, { limit: 1 })
  if (!written) await features.import(firstFeatures(), { actor: 'shop', reason: 'First start' })
}
