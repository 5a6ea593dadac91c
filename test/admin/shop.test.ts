import { describe, expect, onTestFinished, test } from 'vitest'
import { startShop } from '../../examples/shop/test/start-shop.js'
import { hasBrowser } from '../support/browser.js'
import { useBrowser } from './dashboard.js'

describe.runIf(hasBrowser)("the shop's dashboard", () => {
  const open = useBrowser()

  test('a feature is created, targeted, rolled out, killed and brought back, and the shop follows', async () => {
    const shop = await startShop()
    onTestFinished(() => shop.stop())
    const { page, click, field, follow, confirm, addRule, save, sees } = await open(shop.dashboardUrl)
    expect(page.url()).toBe(`${shop.url}/admin/toggles/`)

    async function checkouts() {
      const of = async (persona) => {
        const response = await fetch(`${shop.url}/checkout`, {
          headers: { cookie: `shop_persona=${persona}` },
        })
        return /data-checkout="(\w+)"/.exec(await response.text())[1]
      }
      return { customer: await of('customer'), tester: await of('tester') }
    }

    // The shop ships with the feature that its code asks for, so that goes first.
    await follow('new_checkout')
    await follow('Settings')
    await click('Delete…')
    await confirm('Delete')
    await click('New feature')
    await field('Name').fill('new_checkout')
    await click('Create')

    await addRule('Roles')
    await page.keyboard.type('beta\n')
    await save()
    expect(await checkouts()).toEqual({ customer: 'classic', tester: 'classic' })
    await page.getByRole('switch').click()
    await sees('On when the role is beta')
    expect(await checkouts()).toEqual({ customer: 'classic', tester: 'new' })

    await click('Remove the condition “Roles”')
    await page.getByRole('slider').press('Home')
    await save()
    expect(await checkouts()).toEqual({ customer: 'classic', tester: 'classic' })
    await page.getByRole('slider').press('End')
    await save()
    expect(await checkouts()).toEqual({ customer: 'new', tester: 'new' })

    await click('Kill switch')
    await field('Reason (optional)').fill('Payments fail')
    await confirm('Kill it')
    expect(await checkouts()).toEqual({ customer: 'classic', tester: 'classic' })

    await follow('History')
    const kill = page.getByRole('listitem').filter({ hasText: 'Shop owner killed it' })
    await sees('Payments fail', kill)
    await click(/^Undo change/, kill)
    await confirm('Undo it')
    expect(await checkouts()).toEqual({ customer: 'new', tester: 'new' })
  })

  test(
    'one click sends simulated shoppers: one release ends at 100%, one rolls back, and it can be run again',
    { timeout: 150_000 },
    async () => {
      const shop = await startShop()
      onTestFinished(() => shop.stop())
      const store = await open(shop.url)
      const { page, go, follow, sees } = await open(shop.dashboardUrl)
      const row = (name) => page.getByRole('listitem').filter({ hasText: name })
      await store.click('Send simulated shoppers')
      await sees('Rolled back', row('delivery_date'))
      await row('star_ratings').getByText('Released').waitFor({ timeout: 60_000 })
      await sees('On for everyone', row('star_ratings'))
      await store.sees('simulated shoppers have been here')

      await follow('Rolled back')
      await sees('requests with the feature failed')
      await go('#/feature?name=buy_button&tab=variants')
      await sees('simulated traffic')
      await sees(/^[1-9]\d* of \d+$/)
      await follow('Usage')
      await sees('Variant bold')

      await go('#/')
      await store.click('Send simulated shoppers')
      await sees('Releasing', row('star_ratings'))
      await sees('Rolled back', row('delivery_date'))
      expect(await shop.stop()).toBe(0)
      expect(shop.output()).not.toMatch(/Error|Warning/)
    },
  )
})
