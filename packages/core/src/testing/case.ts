import type { ToggleApi } from '../api/toggle-api.js'
import { completeFeature, type Feature } from '../features/feature.js'
import type { FeatureRepository, Grant } from '../features/repository.js'

export interface Bench {
  repository: FeatureRepository
  /** A new, ready API on the repository, which is closed after the test. */
  api(): Promise<ToggleApi>
}

/** Test bodies by the behaviour that they show. */
export type Cases = Record<string, (bench: Bench) => Promise<void>>

const AT = '2025-01-02T03:04:05.678Z'

export const feature = (name: string, fields: Partial<Feature> = {}) =>
  completeFeature({ name, createdAt: AT, updatedAt: AT, ...fields })

export const user = (id: string | number) => ({ type: 'user', id: String(id) })

export const users = (count: number) => Array.from({ length: count }, (_, id) => user(id))

/** In a fixed order, for comparing. */
export const grantKeys = (grants: Grant[]) =>
  grants.map(({ feature, entity }) => JSON.stringify([feature, entity.type, entity.id])).sort()

/** Texts that some database, collation, key or URL is apt to change or confuse. */
export const AWKWARD = [
  ...['a', 'A', 'á', 'a\u0301', 'ss', 'ß', '🙂', '🙃', '日本語', 'false', '123', '0', '007', '1e3', 'null'],
  ...[
    'a/b',
    'ok?',
    'f:v1',
    '..',
    '100%',
    'a_b',
    '*',
    '{x}',
    "it's",
    '"q"',
    'back\\slash',
    'a b',
    '__proto__',
    'constructor',
  ],
  '𝒳'.repeat(255),
]
