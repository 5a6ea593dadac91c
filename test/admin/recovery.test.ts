import { describe, expect, test } from 'vitest'
import { swappableStore } from '../../packages/admin/test/start.js'
import { hasBrowser } from '../support/browser.js'
import { expectAccessible } from './accessible.js'
import { newToggles, serveAdmin, useBrowser } from './dashboard.js'

const LOST = 'has lost its data, or has been replaced'
const PHONE = { colorScheme: 'dark', viewport: { width: 360, height: 740 } }

describe.runIf(hasBrowser)('the dashboard', () => {
  const open = useBrowser()

  async function start(access = 'write', device = {}) {
    const store = swappableStore()
    const toggles = newToggles({ repository: store.repository, cache: { poll: 0.05 } })
    await toggles.features.import(['checkout', 'search'].map((name) => ({ name, enabled: true })))
    const url = await serveAdmin(toggles, { authorize: () => ({ actor: 'ada', access }) })
    return { ...store, toggles, ...(await open(url, device)) }
  }

  test.each([
    ['Restore the last state…', 'Restore', {}, ['checkout', 'newcomer', 'search'], 'ada restored the store'],
    ['Accept the store as it is…', 'Accept the store', PHONE, ['newcomer'], 'ada accepted the store'],
  ])(
    'says that the store is lost, and "%s" ends that',
    async (offer, confirmation, device, active, entry) => {
      const { toggles, swap, page, click, confirm, sees, go } = await start('write', device)
      await sees('checkout')
      await swap((features) => features.enable('newcomer'))
      await sees(LOST)
      await expectAccessible(page, 'the banner')
      await click(offer)
      await expect.poll(() => page.locator('dialog dd').allTextContents()).toEqual(['2', '1', '2'])
      await expectAccessible(page, 'the confirmation')
      expect(toggles.status().healthy).toBe(false)
      await confirm(confirmation)
      await page.getByText(LOST).waitFor({ state: 'detached' })
      expect(toggles.getActiveToggles().sort()).toEqual(active)

      await go('#/history')
      const newest = page.locator('.entry').first()
      await sees(entry, newest)
      expect(await newest.locator('button, a').count()).toBe(0)
      expect(await newest.innerText()).not.toMatch(/deleted|\(store\)/)
    },
  )

  test('tells a reader of the loss, and offers no action', async () => {
    const { swap, page, sees } = await start('read')
    await swap()
    await sees('Someone with write access must restore')
    expect(await page.getByRole('alert').getByRole('button').count()).toBe(0)
  })

  test('names the changes that a failover has undone, until dismissed, and again after the next', async () => {
    const { toggles, backUp, page, click, sees } = await start()
    async function loseKill() {
      const failOver = await backUp()
      await toggles.features.kill('checkout')
      failOver()
      await sees('has lost recent changes')
    }
    await loseKill()
    await sees('No longer killed: "checkout"')
    await expectAccessible(page, 'lost changes')
    await page.getByRole('alert').getByRole('link', { name: 'checkout' }).click()
    await click('Dismiss')
    await page.reload()
    await sees('On for everyone')
    expect(await page.getByRole('alert').count()).toBe(0)
    await loseKill()
  })

  test('says before a kill whether push is confirmed', async () => {
    const pushed = newToggles()
    await pushed.features.enable('checkout')
    await expect.poll(() => pushed.status().stores[0].push).toBe(true)
    for (const [{ page, click, follow }, warnings] of [
      [await start(), 1],
      [await open(await serveAdmin(pushed)), 0],
    ]) {
      await follow('checkout')
      await click('Kill switch')
      await page.getByRole('dialog').waitFor()
      expect(await page.getByText('No push from the store is confirmed').count()).toBe(warnings)
    }
  })
})
