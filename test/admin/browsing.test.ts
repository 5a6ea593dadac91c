import { execFileSync } from 'node:child_process'
import { request } from 'node:http'
import { bearerToken, defaultMessages } from '@togglery/admin'
import { MemoryFeatureRepository } from '@togglery/core'
import { describe, expect, test } from 'vitest'
import { breakableStore } from '../../packages/admin/test/start.js'
import { hasBrowser } from '../support/browser.js'
import { newToggles, serveAdmin, useBrowser } from './dashboard.js'
import { demoToggles } from './demo.js'
import { listen } from './listen.js'

const MARKUP = `</script><img src=x onerror=alert(1)><!--"'\u2028{name}`

/** Takes turns between instances, cuts off its prefix, rewrites Host and decodes slashes, as nginx can. */
function proxyTo(origins, prefix) {
  let turn = 0
  return listen((req, res) => {
    if (!req.url.startsWith(prefix)) return res.writeHead(404).end()
    const [path, query = ''] = req.url.slice(prefix.length).split('?')
    const { host: _, ...headers } = req.headers
    const url = `${origins[turn++ % origins.length]}${path.replace(/%2F/gi, '/')}?${query}`
    const forwarded = request(url, { method: req.method, headers }, (answer) => {
      res.writeHead(answer.statusCode, { ...answer.headers, 'content-security-policy': "default-src 'self'" })
      answer.on('error', () => res.destroy()).pipe(res)
    })
    req.pipe(forwarded.on('error', () => res.destroy()))
  })
}

describe.runIf(hasBrowser)('the dashboard', () => {
  const open = useBrowser()
  const listed = (page) => page.getByRole('list', { name: 'Features' }).locator('.name').allTextContents()

  test('10,000 features are paged, searched and filtered, and the list follows changes', async () => {
    const toggles = newToggles()
    await toggles.features.import(
      Array.from({ length: 10_000 }, (_, n) => ({
        name: `f${String(n).padStart(4, '0')}`,
        tags: n % 1000 ? [] : ['round'],
      })),
    )
    const { page, field, click, sees } = await open(await serveAdmin(toggles))
    await click('Next')
    await sees('51–100 of 10,000')
    expect(await listed(page)).toHaveLength(50)
    await field('Search features').fill('f9999')
    await expect.poll(() => listed(page)).toEqual(['f9999'])
    await field('Search features').fill('')
    await field('Tag').selectOption('round')
    await click(/^Partly on/)
    await sees('No feature matches')
    await toggles.features.enable('f3000', { rollout: 5 })
    await sees('On when the user is in the 5% rollout')
    await page.reload()
    await expect.poll(() => listed(page)).toEqual(['f3000'])
  })

  test("a search finds another provider's toggle, also from a later page of those", async () => {
    const local = Object.fromEntries(Array.from({ length: 25 }, (_, n) => [`local${n + 10}`, true]))
    const { field, click, sees } = await open(await serveAdmin(newToggles({ toggles: local })))
    await click('Next')
    await sees('21–25 of 25')
    await field('Search features').fill('local12')
    await sees('local12')
  })

  test('behind a proxy with a prefix and two instances, a link signs in and awkward names are edited', async () => {
    const repository = new MemoryFeatureRepository()
    repository.journal.subscribe = undefined
    const instances = [0, 1].map(() => newToggles({ repository, cache: { poll: 0.2 } }))
    const origins = await Promise.all(
      instances.map((toggles) => serveAdmin(toggles, { authorize: bearerToken('secret') })),
    )
    const proxy = await proxyTo(origins, '/ops/flags')
    const { page, field, click, follow, sees } = await open(`${proxy}/ops/flags/?token=secret`)
    const sent = []
    page.on('request', (made) => sent.push(`${made.url()} ${made.headers().referer}`))
    const names = ['..', '100%', 'a/b', 'f:v1', 'ok?']
    for (const name of names) {
      await click('New feature')
      await field('Name').fill(name)
      await click('Create')
      await page.getByRole('heading', { name, exact: true }).waitFor()
      await page.getByRole('switch').click()
      await sees(`Switched ${name} on.`)
      await follow('All features')
    }
    await expect
      .poll(() => instances.map((toggles) => toggles.getActiveToggles().sort()))
      .toEqual([names, names])
    expect([page.url(), ...sent].join()).not.toContain('secret')
  })

  test('markup in names, descriptions, tags, rules, reasons and the title stays text', async () => {
    const toggles = newToggles()
    const fields = {
      enabled: true,
      description: MARKUP,
      tags: [MARKUP],
      conditions: { user_roles: [MARKUP] },
    }
    await toggles.features.create(
      MARKUP,
      { ...fields, variants: [{ name: MARKUP, weight: 1 }] },
      { actor: MARKUP, reason: MARKUP },
    )
    await toggles.features.enableFor(MARKUP, { type: MARKUP, id: MARKUP })
    const { page, go } = await open(await serveAdmin(toggles, { title: MARKUP }))
    const feature = `#/feature?${new URLSearchParams({ name: MARKUP })}`
    for (const [hash, times] of [
      ['#/', 6],
      [feature, 9],
      ['#/history', 11],
      ['#/playground', 3],
    ]) {
      await go(hash)
      await expect.poll(async () => (await page.textContent('#app')).split(MARKUP).length - 1).toBe(times)
      expect(await page.locator('img').count()).toBe(0)
    }
  })

  test('a reader sees the rules and can try a user, but is offered no change', async () => {
    const toggles = newToggles()
    await toggles.features.enable('a', { user_ids: [7] })
    const { page, field, button, sees } = await open(
      `${await serveAdmin(toggles, { readOnly: true })}/#/feature?name=a`,
    )
    await field('User ID').fill('7')
    await sees('On for this user')
    for (const control of [page.getByRole('switch'), page.getByRole('slider'), field('Users')]) {
      expect(await control.isDisabled()).toBe(true)
    }
    expect(await button(/Kill|Add a condition|Add grants/).count()).toBe(0)
  })

  test('it warns of an override and of an outage, and an edit outlasts the outage', async () => {
    const { link, repository } = breakableStore()
    const toggles = newToggles({ repository, cache: { poll: 0.1 } })
    await toggles.features.add('a')
    toggles.setConditional('a', () => true)
    const { page, click, sees, save } = await open(`${await serveAdmin(toggles)}/#/feature?name=a`)
    await sees('The provider “conditional” overrides this feature')
    await click('25%')
    link.down = true
    await sees('The store “repository” is unreachable')
    await click('Save')
    await sees('The store is unavailable.', page.getByRole('form'))
    link.down = false
    await page.getByText('is unreachable').waitFor({ state: 'detached' })
    await save()
    expect((await toggles.features.get('a')).conditions).toEqual({ rollout: 25 })
  })

  test('a stale toggle shows the command that retires it, which a shell reads back as the same name', async () => {
    const toggles = newToggles()
    const names = ['--help', "it's $HOME; *", 'plain']
    await toggles.features.import(names.map((name) => ({ name, enabled: name === 'plain' })))
    const { page, sees } = await open(`${await serveAdmin(toggles)}/#/?stale=7`)
    await sees('togglery retire plain --keep on')
    const wordsOf = (command) =>
      execFileSync('sh', ['-c', `printf '%s\\n' ${command}`], { encoding: 'utf8' })
        .trim()
        .split('\n')
        .slice(2)
    expect((await page.locator('.retire code').allTextContents()).map(wordsOf)).toEqual([
      ['--keep', 'off', '--', '--help'],
      ["it's $HOME; *", '--keep', 'off'],
      ['plain', '--keep', 'on'],
    ])
  })

  test('a webhook is shown while it fails, without its path or secret', async () => {
    let status = 503
    const receiver = await listen((_req, res) => res.writeHead(status).end())
    const secret = `whsec_${btoa('a secret for this test alone')}`
    const toggles = newToggles({ webhooks: [{ url: `${receiver}/private-path`, secret }] })
    const { page, sees } = await open(await serveAdmin(toggles))
    await sees('No features yet')
    await toggles.features.enable('a')
    await sees(`The webhook to ${new URL(receiver).host} is failing`)
    await sees('1 change is waiting')
    expect(await page.textContent('#app')).not.toMatch(/private-path|whsec/)
    status = 204
    await page.getByText('is failing').waitFor({ state: 'detached' })
  })

  test('a translation replaces every word, rules and reasons included, and turns the page around', async () => {
    const hebrew = (text) => text.replace(/\{\w+\}|[A-Za-z]/g, (part) => (part.length > 1 ? part : 'א'))
    const translated = Object.entries(defaultMessages).map(([key, text]) => [key, hebrew(text)])
    const messages = { ...Object.fromEntries(translated), locale: 'he', direction: 'rtl' }
    const toggles = await demoToggles({ visitsPerHour: 1 })
    await toggles.features.release('dark_mode', { steps: [50] })
    for (let user_id = 0; user_id < 20; user_id++) {
      const scope = toggles.scope({ context: { user_id } })
      scope.isActive('dark_mode')
      scope.finish()
    }
    await expect
      .poll(async () => (await toggles.features.releaseProgress('dark_mode')).series)
      .not.toEqual([])
    const { page, go } = await open(
      await serveAdmin(toggles, { messages, title: 'א', stylesheet: ':root { --radius: 1px }' }),
    )
    // What the application itself has named, and what Intl writes.
    const data = JSON.stringify([
      await toggles.features.history(),
      toggles.status(),
      [...toggles.getToggles()],
      'editor K new_chekout togglery retire keep on off',
    ])
    const own = new Set(data.match(/[A-Za-z]+/g))
    const tabs = ['targeting', 'release', 'variants', 'usage', 'history', 'settings'].map(
      (tab) => `#/feature?name=buy_button&tab=${tab}`,
    )
    for (const hash of [
      '#/',
      '#/?stale=7',
      '#/playground',
      '#/history',
      '#/feature?name=apple_pay',
      '#/feature?name=dark_mode&tab=release',
      ...tabs,
    ]) {
      await go(hash)
      await page.waitForFunction(() => document.querySelector('.card') && !document.querySelector('.loading'))
      const text = await page.$eval('#app', (app) =>
        [
          app.innerText,
          ...[...app.querySelectorAll('*')].flatMap((node) => [node.ariaLabel, node.title]),
        ].join(' '),
      )
      expect(
        text.match(/[A-Za-z]+/g).filter((word) => !own.has(word)),
        hash,
      ).toEqual([])
    }
    expect((await page.locator('.brand').boundingBox()).x).toBeGreaterThan(640)
    expect(await page.$eval('.button', (node) => getComputedStyle(node).borderRadius)).toBe('1px')
  })
})
