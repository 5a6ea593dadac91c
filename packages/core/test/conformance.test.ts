import { MemoryFeatureRepository } from '@togglery/core'
import { testRepository } from '@togglery/core/testing'
import { describe, expect, test } from 'vitest'
import { BespokeRepository } from './support.js'

describe('the memory store', () => {
  testRepository({
    test,
    create: () => new MemoryFeatureRepository(),
    journal: true,
    analytics: true,
    notes: true,
  })
})

describe('a store of the eight methods', () => {
  testRepository({ test, create: () => new BespokeRepository() })
})

test.each([
  [
    'ignores letter case',
    (store) => (store.findByName = async (name) => store.features.get(name.toLowerCase())),
  ],
  [
    'keeps the grants of a removed feature',
    (store) => (store.remove = async (name) => void store.features.delete(name)),
  ],
  [
    'turns ids into numbers',
    (store) => (store.key = (name, { type, id }) => `${name} ${type} ${Number(id) || id}`),
  ],
])('the suite fails a store that %s', async (_fault, spoil) => {
  const bodies = []
  const create = () => {
    const store = new BespokeRepository()
    spoil(store)
    return store
  }
  testRepository({ test: (_name, body) => bodies.push(body), create })
  const results = await Promise.allSettled(bodies.map((body) => body()))
  expect(results.map(({ status }) => status)).toContain('rejected')
})
