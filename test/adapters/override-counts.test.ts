import { describe, expect, test } from 'vitest'
import { open } from '../../packages/core/test/support.ts'
import { FRAMEWORKS } from './frameworks.ts'

// Query parsers change course at one value, beyond 20 in a list, and beyond 1,000 parameters.
describe.each(FRAMEWORKS)('overrides on $name', ({ serve, handler, toggleMiddleware }) => {
  test.each([
    [1, 1],
    [2, 2],
    [22, 22],
    [1000, 1000],
    [1001, 0],
  ])('of %i values after another parameter, %i apply', async (sent, applied) => {
    const { toggles } = open({ providers: [{ driver: 'querystring' }] })
    const app = await serve(
      toggleMiddleware(toggles),
      handler(({ toggles }) => toggles.getActiveToggles().sort()),
    )
    const names = Array.from({ length: sent }, (_, index) => String(index))
    const query = names.map((name) => `feature=${name}`).join('&')
    expect(await app.json(`/?page=2&${query}`)).toEqual(names.slice(0, applied).sort())
  })
})
