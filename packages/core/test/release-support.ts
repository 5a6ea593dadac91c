import { MemoryFeatureRepository } from '@togglery/core'
import { onTestFinished, vi } from 'vitest'
import { ready } from './support.ts'

/** Lets the watchers' timers run, as if that many seconds had passed. */
export const pass = (seconds) => vi.advanceTimersByTimeAsync(seconds * 1000)

/** APIs on one store, under fake timers, each with its own options. */
export async function processes(...options) {
  vi.useFakeTimers()
  onTestFinished(() => vi.useRealTimers())
  const repository = new MemoryFeatureRepository()
  const opened = await Promise.all(
    (options.length ? options : [{}]).map((own) => ready({ repository, ...own })),
  )
  return { ...opened[0], all: opened, repository }
}

let nextUser = 0

/** Requests by new users. `fails` hears whether the user has the feature. */
export function traffic(toggles, count, fails = () => false, context = {}) {
  for (let index = 0; index < count; index++) {
    const scope = toggles.scope({ context: { user_id: nextUser++, ...context } })
    scope.finish({ failed: fails(scope.isActive('x'), index) })
  }
}

export const standing = async (features) => {
  const { release, conditions } = await features.get('x')
  return [release.state, conditions.rollout]
}

export const actions = async (features) => (await features.history('x')).map(({ action }) => action).reverse()
