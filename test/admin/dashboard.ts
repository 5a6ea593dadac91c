import { existsSync } from 'node:fs'
import { createAdmin } from '@togglery/admin'
import { createToggleApi } from '@togglery/core'
import { requestListener } from '@togglery/core/node'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { launchBrowser } from '../support/browser.js'
import { listen } from './listen.js'

export const isBuilt = existsSync(
  new URL('../../packages/admin/dist/page/assets.generated.js', import.meta.url),
)

const QUIET = { warn() {}, error() {} }

export function newToggles(options = {}) {
  const toggles = createToggleApi({ logger: QUIET, ...options })
  onTestFinished(() => toggles.close())
  return toggles
}

export const serveAdmin = (toggles, options = {}) =>
  listen(
    requestListener(
      createAdmin(toggles, { authorize: () => ({ actor: 'editor', access: 'write' }), ...options }),
    ),
  )

/** Gives a suite its browser. A script error or a breach of the content policy fails the test that caused it. */
export function useBrowser() {
  let browser
  beforeAll(async () => void (browser = await launchBrowser()))
  afterAll(() => browser?.close())

  return async function open(url, contextOptions = {}) {
    const context = await browser.newContext({ reducedMotion: 'reduce', ...contextOptions })
    const page = await context.newPage()
    const faults = []
    page.on('pageerror', (error) => faults.push(error.message))
    page.on('console', (line) => /Content Security Policy/.test(line.text()) && faults.push(line.text()))
    onTestFinished(async () => {
      await context.close()
      expect(faults).toEqual([])
    })
    await page.goto(url)
    return actionsOn(page)
  }
}

/** What a person does on a page, by the names that they see or hear. */
function actionsOn(page) {
  const button = (name, within = page) =>
    within.getByRole('button', { name, exact: typeof name === 'string' })
  const field = (label, within = page) => within.getByLabel(label, { exact: true })
  const click = (name, within?) => button(name, within).click()
  const sees = (text, within = page) => within.getByText(text).first().waitFor()
  return {
    page,
    button,
    field,
    click,
    sees,
    card: (name) => page.getByRole('region', { name, exact: true }),
    follow: (name) => page.getByRole('main').getByRole('link', { name, exact: true }).click(),
    go: (hash) => page.evaluate((to) => void (location.hash = to), hash),
    async confirm(name) {
      await click(name, page.getByRole('dialog'))
      await page.getByRole('dialog').waitFor({ state: 'detached' })
    },
    async addRule(kind, within = page) {
      await button('Add a condition', within).last().click()
      await within.locator('.kinds').getByText(kind, { exact: true }).click()
    },
    async save() {
      await click('Save')
      await button('Save').waitFor({ state: 'detached' })
    },
  }
}
