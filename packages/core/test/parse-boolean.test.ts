import { parseBoolean, parseBooleanOrNull } from '@togglery/core'
import { expect, test } from 'vitest'
import { fixture } from './support.js'

test.each(fixture('php-boolean.json').cases)(
  '$value is read as PHP reads it',
  ({ value, result, nullOnFailure }) => {
    expect(parseBoolean(value)).toBe(result)
    expect(parseBooleanOrNull(value)).toBe(nullOnFailure)
  },
)

test('undefined counts as null', () => {
  expect([parseBoolean(undefined), parseBooleanOrNull(undefined)]).toEqual([false, false])
})
