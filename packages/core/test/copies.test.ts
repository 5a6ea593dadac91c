import { expect, onTestFinished, test, vi } from 'vitest'

async function copy() {
  vi.resetModules()
  return {
    ...(await import('@togglery/core')),
    ...(await import('@togglery/core/adapter')),
    ...(await import('@togglery/core/node')),
  }
}

test("each copy of core recognises the other's errors, kind by kind", async () => {
  const [one, other] = [await copy(), await copy()]
  expect(one.ToggleError).not.toBe(other.ToggleError)
  class OwnError extends other.StoreError {}
  const error = new one.StoreError('STORE_LOST', 'gone')
  const kinds = [other.StoreError, other.ToggleError, other.ConflictError, other.GateClosedError, OwnError]
  expect(kinds.map((kind) => error instanceof kind)).toEqual([true, true, false, false, false])
  expect([new OwnError('STORE_LOST', '') instanceof OwnError, null instanceof other.ToggleError]).toEqual([
    true,
    false,
  ])
})

test('the ambient scope and the default API are the same in every copy', async () => {
  const [one, other] = [await copy(), await copy()]
  const toggles = one.createToggleApi({ toggles: { a: true } })
  onTestFinished(() => (one.setDefaultToggleApi(undefined), toggles.close()))
  one.setDefaultToggleApi(toggles)
  expect(other.featureToggleApi()).toBe(toggles)
  const job = toggles.when('a', function () {
    return other.featureToggleApi() === this
  })
  expect(await job()).toBe(true)
})

test('creating an API starts no timer and does not touch the store', async () => {
  const { createToggleApi, MemoryFeatureRepository } = await copy()
  vi.useFakeTimers()
  onTestFinished(() => vi.useRealTimers())
  const repository = Object.assign(new MemoryFeatureRepository(), { attach: vi.fn() })
  const head = vi.spyOn(repository.journal, 'head')
  createToggleApi({ repository })
  await vi.advanceTimersByTimeAsync(600_000)
  expect([vi.getTimerCount(), head.mock.calls, repository.attach.mock.calls]).toEqual([0, [], []])
})
