import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createToggleApi } from '@togglery/core'
import { KnexFeatureRepository } from '@togglery/store-knex'
import { libsqlClient } from '@togglery/store-knex/libsql'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { hasBrowser, launchBrowser } from '../../../test/support/browser.ts'
import { startShop } from './start-shop.ts'

function newDatabase() {
  const folder = mkdtempSync(join(tmpdir(), 'togglery-shop-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return join(folder, 'shop.db')
}

async function openForTest(options?) {
  const shop = await startShop(options)
  onTestFinished(async () => void (await shop.stop()))
  return shop
}

function customer({ url }, { persona = 'guest', visitor = 'v0' } = {}) {
  const cookie = `shop_persona=${persona}; shop_visitor=${visitor}`
  const get = (path) => fetch(url + path, { headers: { cookie } })
  const post = (path, form = {}, headers = {}) =>
    fetch(url + path, {
      method: 'POST',
      headers: { cookie, ...headers },
      body: new URLSearchParams(form),
      redirect: 'manual',
    })
  return { get, post, page: async (path) => (await get(path)).text() }
}

test('a switch changes the shop and survives a restart, and the seed does not come back', async () => {
  const database = newDatabase()
  const first = await openForTest({ database })
  let guest = customer(first)
  expect(await guest.page('/checkout')).toContain('Classic checkout')
  expect(await guest.page('/')).toContain('Harvest sale')
  await guest.post('/switch', { name: 'new_checkout', on: 'true' })
  await guest.post('/switch', { name: 'sale_banner', on: 'false' })
  expect(await guest.page('/checkout')).toContain('Express checkout')
  expect(await first.stop('SIGINT')).toBe(0)

  const knex = libsqlClient(database)
  const toggles = createToggleApi({ repository: new KnexFeatureRepository(knex) })
  await toggles.features.remove('dark_mode')
  await toggles.close()
  await knex.destroy()

  guest = customer(await openForTest({ database }))
  expect(await guest.page('/checkout')).toContain('Express checkout')
  expect(await guest.page('/')).not.toMatch(/Harvest sale|dark_mode/)
})

test('visitors are split by the rollout and the experiment, whose purchases are counted once', async () => {
  const shop = await openForTest()
  const tally = { plain: [0, 0], bold: [0, 0] }
  const shipping = new Set()
  for (let index = 0; index < 12; index++) {
    const visitor = customer(shop, { visitor: `v${index}` })
    const page = await visitor.page('/')
    const counts = tally[/data-variant="(\w+)"/.exec(page)[1]]
    shipping.add(page.includes('Free shipping'))
    counts[0]++
    if (index % 3 > 0) continue
    counts[1]++
    await visitor.post('/checkout')
    await visitor.post('/checkout')
  }
  expect([shipping.size, tally.plain[0] > 0, tally.bold[0] > 0]).toEqual([2, true, true])
  const page = await customer(shop).page('/thanks')
  for (const [name, [units, bought]] of Object.entries(tally)) {
    expect(page).toContain(`<td>${name}</td><td>${units}</td><td>${bought}</td>`)
  }
})

test('a file that is no database is named, and left as it is', async () => {
  const database = newDatabase()
  const content = 'Not a database. '.repeat(100)
  writeFileSync(database, content)
  await expect(startShop({ database })).rejects.toThrow(/could not start[^]*SHOP_DB/)
  expect(readFileSync(database, 'utf8')).toBe(content)
})

describe('the shop as seeded', () => {
  let shop
  beforeAll(async () => void (shop = await startShop()))
  afterAll(() => shop?.stop())

  test.each([
    ['guest', 404, 'Classic'],
    ['customer', 404, 'Classic'],
    ['tester', 200, 'Classic'],
    ['staff', 200, 'Express'],
  ])('the %s gets %i for the beta page, and the %s checkout', async (persona, status, checkout) => {
    const visitor = customer(shop, { persona })
    expect((await visitor.get('/beta')).status).toBe(status)
    expect((await visitor.page('/')).includes('id="beta-link"')).toBe(status === 200)
    expect(await visitor.page('/checkout')).toContain(`${checkout} checkout`)
  })

  test('a query override makes the phone required for that request, and what was typed stays text', async () => {
    const guest = customer(shop)
    const refused = await guest.post('/checkout?feature=require_phone', { town: '"><b>' })
    expect([refused.status, refused.headers.get('cache-control')]).toEqual([422, 'private, no-store'])
    expect(await refused.text()).toMatch(/value="&#34;&gt;&lt;b&gt;"[^]*The phone field is required/)
    expect((await guest.post('/checkout?feature=require_phone', { phone: '555' })).status).toBe(303)
    expect((await guest.post('/checkout')).status).toBe(303)
  })

  test('the panel refuses other sites and unknown features, and leads back to the shop alone', async () => {
    const guest = customer(shop)
    const form = { name: 'new_checkout', on: 'true' }
    expect((await guest.post('/switch', form, { origin: 'http://example.test' })).status).toBe(403)
    expect((await guest.post('/switch', { ...form, name: 'made_up' })).status).toBe(404)
    expect((await guest.post('/switch')).status).toBe(404)
    for (const back of ['//example.test', '/\\example.test', 'http://example.test']) {
      expect((await guest.post('/persona', { back })).headers.get('location')).toBe('/')
    }
    expect(await guest.page('/checkout')).toContain('Classic checkout')
  })

  test('the dashboard opens to the printed link alone', async () => {
    const api = `${shop.url}/admin/toggles/api/features`
    expect((await fetch(api)).status).toBe(401)
    const signedIn = await fetch(shop.dashboardUrl, { redirect: 'manual' })
    const cookie = signedIn.headers.getSetCookie()[0].split(';')[0]
    expect(await (await fetch(api, { headers: { cookie } })).text()).toContain('new_checkout')
  })

  test('a port that is taken or is no port is explained', async () => {
    await expect(startShop({ env: { PORT: new URL(shop.url).port } })).rejects.toThrow('is in use. Set PORT')
    await expect(startShop({ env: { PORT: 'http' } })).rejects.toThrow('PORT must be a number')
  })

  test.runIf(hasBrowser)(
    'in a browser, an open page turns dark without a reload, and fits a phone',
    async () => {
      const browser = await launchBrowser()
      onTestFinished(() => browser.close())
      const page = await browser.newPage({ viewport: { width: 320, height: 700 } })
      const problems = []
      page.on('console', (message) => message.type() === 'error' && problems.push(message.text()))
      await page.goto(shop.url)
      await page.getByRole('button', { name: 'Beta tester' }).click()
      await page.locator('#beta-link').waitFor()
      expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320)

      expect(await page.locator('html.dark').count()).toBe(0)
      await customer(shop).post('/switch', { name: 'dark_mode', on: 'true' })
      await page.locator('html.dark').waitFor()
      expect([await page.evaluate('Object.keys(activeToggles)'), problems]).toEqual([['dark_mode'], []])
    },
  )
})
