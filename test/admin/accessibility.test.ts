import { describe, expect, test } from 'vitest'
import { hasBrowser } from '../support/browser.js'
import { expectAccessible } from './accessible.js'
import { newToggles, serveAdmin, useBrowser } from './dashboard.js'
import { demoToggles } from './demo.js'

const EVERY_RULE = {
  user_roles: ['staff'],
  start_date: '2030-01-01',
  requires: ['dark_mode'],
  any: [
    { user_ids: [1] },
    { custom: { plan: 'pro', age: { gte: 18 } }, rollout: { percentage: 5, by: 'team' } },
  ],
  not: { custom: { email: { ends_with: ['@example.com'] } } },
}

describe.runIf(hasBrowser)('the dashboard', () => {
  const open = useBrowser()

  test.each([
    ['light, on a desktop', { colorScheme: 'light' }],
    ['dark, on a phone', { colorScheme: 'dark', viewport: { width: 360, height: 740 } }],
  ])('axe finds no violation in any page or state: %s', { timeout: 180_000 }, async (_name, device) => {
    const toggles = await demoToggles({ visitsPerHour: 2 })
    await toggles.features.create('all_rules', { conditions: EVERY_RULE })
    toggles.setConditional('dark_mode', () => true)
    const { page, go, click, button, sees } = await open(await serveAdmin(toggles), device)
    for (const [hash, text] of [
      ['#/', 'From other providers'],
      ['#/?stale=7', 'Checked, but defined nowhere'],
      ['#/playground', 'They do not meet every condition'],
      ['#/history', 'killed it'],
      ['#/feature?name=gone', 'There is no such feature'],
      ['#/feature?name=buy_button&tab=variants', 'Too early to tell'],
      ['#/feature?name=dark_mode&tab=usage', 'Checks'],
      ['#/feature?name=live_recommendations&tab=settings', 'It has been killed'],
      ['#/feature?name=all_rules', 'Once switched on, they'],
    ]) {
      await go(hash)
      await sees(text)
      await expectAccessible(page, hash)
    }
    await button('Add a condition').last().click()
    await button('50%').last().click()
    await toggles.features.update('all_rules', { conditions: {} })
    await sees('Someone else changed this')
    await expectAccessible(page, 'a conflict')
    await click('Kill switch')
    await expectAccessible(page, 'a dialog')
    await click('Kill it')
    await sees('Killed all_rules.')
    await expectAccessible(page, 'a confirmation')
  })

  test('axe finds no violation in the empty list or the refusal', async () => {
    for (const options of [{}, { authorize: () => false }]) {
      await expectAccessible(
        (await open(await serveAdmin(newToggles(), options))).page,
        JSON.stringify(options),
      )
    }
  })

  test('a feature is created and switched on with the keyboard alone', async () => {
    const toggles = newToggles()
    const { page, sees } = await open(await serveAdmin(toggles))
    async function tabTo(locator) {
      await locator.waitFor()
      for (let presses = 0; presses < 12; presses++) {
        if (await locator.evaluate((node) => node === document.activeElement)) return
        await page.keyboard.press('Tab')
      }
      throw new Error('Tab does not get there.')
    }
    await tabTo(page.getByRole('button', { name: 'New feature' }))
    await page.keyboard.press('Enter')
    await page.getByRole('dialog').waitFor()
    await page.keyboard.type('typed\n')
    await tabTo(page.getByRole('switch', { name: 'typed switched on' }))
    await page.keyboard.press('Space')
    await sees('Switched typed on.')
    expect(toggles.isActive('typed')).toBe(true)
  })
})
