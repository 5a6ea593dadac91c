// GrowthBook compares versions as padded text. So 1.2 is below 1.2.0, and a word is above every number.
import type { Conditions } from '@togglery/core'
import { all, any, exists, not, test } from '../logic.js'
import { cannot, type Move } from '../move.js'

export function versionTest(move: Move, attribute: string, operator: string, given: unknown): Conditions {
  const [, bound] = /^v?((?:0|[1-9]\d{0,4})(?:\.(?:0|[1-9]\d{0,4})){0,2})(?:\+.*)?$/.exec(String(given)) ?? []
  if (!bound || typeof given !== 'string')
    cannot(`it compares with the version ${JSON.stringify(given)}, which GrowthBook orders in its own way`)
  move.note('A version with a leading zero, or with a part of over five digits, is compared by its numbers.')
  const parts = bound.split('.')
  const same = parts.join('\\.')
  const equal = test(attribute, { matches: `^v?${same}(\\+|$)` })
  const starts = parts.slice(0, 2).reduceRight((inner, part) => `(${part}[-.]${inner})?`, '')
  const word = `^v?${starts}[A-Za-uw-z]`
  const above = any(
    test(attribute, { matches: parts.length < 3 ? `${word}|^v?${same}[-.]` : word }),
    test(attribute, { version: `>${bound}` }),
  )
  const tests: Record<string, Conditions> = {
    $veq: equal,
    $vne: all(exists(attribute), not(equal)),
    $vgt: above,
    $vgte: any(equal, above),
    $vlt: all(exists(attribute), not(any(equal, above))),
    $vlte: all(exists(attribute), not(above)),
  }
  return tests[operator] as Conditions
}

/** What an SDK before version 2 says of a missing attribute, which it takes for the version 0. */
export function passesAsZero(operator: string, given: unknown): boolean {
  const isZero = /^v?0(\+|$)/.test(String(given))
  return (isZero ? ['$veq', '$vgte', '$vlte'] : ['$vne', '$vlt', '$vlte']).includes(operator)
}
