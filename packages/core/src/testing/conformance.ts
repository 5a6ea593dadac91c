import { createToggleApi } from '../api/create.js'
import type { ToggleApi } from '../api/toggle-api.js'
import type { FeatureRepository } from '../features/repository.js'
import { ANALYTICS_CASES } from './analytics-cases.js'
import { JOURNAL_CASES } from './journal-cases.js'
import { NOTES_CASES } from './notes-cases.js'
import { REPOSITORY_CASES } from './repository-cases.js'

export interface ConformanceOptions<Repository extends FeatureRepository> {
  /** `test` or `it`, from vitest, node:test or any runner like them. */
  test: (name: string, body: () => Promise<void>) => unknown
  /** A new, empty store. Called for each test. */
  create: () => Repository | Promise<Repository>
  /** Called after each test, also one that failed. */
  destroy?: (repository: Repository) => unknown
  /** Adds the cases of the optional interfaces. */
  journal?: boolean
  analytics?: boolean
  notes?: boolean
}

/**
 * Registers the tests that every store must pass.
 *
 * @example
 * import { test } from 'node:test'
 * testRepository({ test, create: () => new MyRepository() })
 */
export function testRepository<Repository extends FeatureRepository>(
  options: ConformanceOptions<Repository>,
): void {
  const { test, create, destroy, journal, analytics, notes } = options
  const cases = {
    ...REPOSITORY_CASES,
    ...(journal && JOURNAL_CASES),
    ...(analytics && ANALYTICS_CASES),
    ...(notes && NOTES_CASES),
  }
  for (const [name, body] of Object.entries(cases)) {
    test(name, async () => {
      const repository = await create()
      const apis: ToggleApi[] = []
      const api = async () => {
        const toggles = createToggleApi({ repository, failFast: true, timeout: 30, analytics: false })
        apis.push(toggles)
        await toggles.ready()
        return toggles
      }
      try {
        await body({ repository, api })
      } finally {
        await Promise.all(apis.map((toggles) => toggles.close()))
        await destroy?.(repository)
      }
    })
  }
}
