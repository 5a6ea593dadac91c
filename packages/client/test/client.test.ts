import { gzipSync } from 'node:zlib'
import { featureToggle, liveToggles } from '@togglery/client'
import { parseBoolean } from '@togglery/core'
import fc from 'fast-check'
import { renderToStaticMarkup } from 'react-dom/server'
import { expect, test } from 'vitest'
import { bundle } from './bundle.ts'
import { app } from './fixtures/app.js'

test('the whole client is under 1.5 kB gzipped', async () => {
  const code = await bundle('../src/index.ts', { minify: true })
  expect(code).toContain('visibilitychange')
  expect(gzipSync(code).length).toBeLessThan(1500)
})

test('a status means what it means on the server', () => {
  const blanks = fc.string({ unit: fc.constantFrom(...' \t\n\r\v\f\u00a0\0'), maxLength: 2 })
  const word = fc.mixedCase(fc.constantFrom('1', '0', 'true', 'on', 'yes', 'no', 'off', '', '01', 'yeſ', 'y'))
  const text = fc.tuple(blanks, word, blanks).map((parts) => parts.join(''))
  fc.assert(
    fc.property(fc.oneof(text, fc.boolean(), fc.constantFrom(0, 1, 2, -1, 1.5, NaN, null)), (status) => {
      expect(featureToggle('off', status)).toBe(!parseBoolean(status))
    }),
    { seed: 1, numRuns: 2000 },
  )
})

test('without a page, every toggle is off and live mode does nothing', () => {
  expect(featureToggle('a')).toBe(false)
  expect(liveToggles('/toggles.json')()).toBeUndefined()
})

test.each([-1, NaN, Infinity, 3e6])(
  'an interval of %d is refused, as it would fire without pause',
  (interval) => {
    expect(() => liveToggles('/toggles.json', { interval })).toThrow(RangeError)
  },
)

test('a server render uses its own provider’s toggles and no other’s', () => {
  const vip = { vip: { name: 'vip', is_active: true } }
  expect([vip, ['dark'], undefined].map((toggles) => renderToStaticMarkup(app(toggles)))).toEqual([
    '<b>vip</b><i>light</i>',
    '<b>plain</b><u>upgrade</u><i>dark</i>',
    '<b>plain</b><u>upgrade</u><i>light</i>',
  ])
})
