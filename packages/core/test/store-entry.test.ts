import { asStoreError, assertKnownKeys, nameProblem } from '@togglery/core/store'
import { expect, test } from 'vitest'

test("a store's author can refuse options, names and failures in core's own words", () => {
  expect(() => assertKnownKeys({ tabel: 'a' }, ['table'], 'MyStore')).toThrow('Did you mean "table"')
  expect([nameProblem('a'), nameProblem('')]).toEqual([undefined, 'must not be empty'])
  expect(asStoreError(new Error('refused'))).toMatchObject({ code: 'STORE_UNAVAILABLE' })
})
