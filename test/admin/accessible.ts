import axe from 'axe-core'
import { expect } from 'vitest'

export async function expectAccessible(page, state) {
  await page.waitForFunction(() => document.querySelector('h1') && !document.querySelector('.loading'))
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source)
  const { violations } = await page.evaluate(() =>
    window.axe.run({ preload: false, resultTypes: ['violations'] }),
  )
  expect
    .soft(
      violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)),
      state,
    )
    .toEqual([])
  const overflow = await page.$eval('html', (html) => html.scrollWidth - html.clientWidth)
  expect.soft(overflow, `${state} scrolls sideways`).toBeLessThanOrEqual(0)
}
