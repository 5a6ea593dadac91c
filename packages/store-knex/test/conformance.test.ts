import { testRepository } from '@togglery/core/testing'
import { describe, test } from 'vitest'
import { allDatabases } from './support/databases.js'

describe.each(await allDatabases())('$kind', (database) => {
  testRepository({
    test,
    create: async () => (await database.store()).repository,
    journal: true,
    analytics: true,
    notes: true,
  })
})
