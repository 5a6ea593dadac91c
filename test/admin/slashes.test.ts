import { bearerToken, createAdmin } from '@togglery/admin'
import { requestListener } from '@togglery/core/node'
import { describe, expect, test } from 'vitest'
import { hasBrowser } from '../support/browser.js'
import { newToggles, useBrowser } from './dashboard.js'
import { listen } from './listen.js'

const MOUNT = '/admin/toggles'

/** As Next.js does by default and with `trailingSlash`, which spares the names of files. */
const HOSTS = {
  'takes the closing slash away': (path) => path.replace(/(?<=.)\/$/, ''),
  'adds a closing slash': (path) => (/\/$|\.\w+$/.test(path) ? path : `${path}/`),
  'adds one to files too': (path) => path.replace(/\/?$/, '/'),
  'leaves paths alone': (path) => path,
}

async function serve(host, authorize = bearerToken('secret')) {
  const toggles = newToggles()
  await toggles.features.add('a')
  const admin = createAdmin(toggles, { authorize, basePath: MOUNT, stylesheet: ':root { --radius: 1px }' })
  const origin = await listen(
    requestListener({
      async fetch(request) {
        const { pathname, search } = new URL(request.url)
        const wanted = HOSTS[host](pathname)
        if (wanted === pathname) return admin.fetch(request)
        return new Response(null, { status: 308, headers: { location: wanted + search } })
      },
    }),
  )
  return { toggles, url: origin + MOUNT }
}

describe.each(Object.keys(HOSTS))('under a host that %s', (host) => {
  test.each(['', '/'])('a program gets the page at the mount path%s, and the API', async (slash) => {
    const { url } = await serve(host)
    const headers = { authorization: 'Bearer secret' }
    expect(await (await fetch(url + slash, { headers })).text()).toContain('<div id="app">')
    expect(await (await fetch(`${url}/api/features/a${slash}`, { headers })).json()).toMatchObject({
      name: 'a',
    })
    expect((await fetch(url + slash)).status).toBe(401)
  })

  describe.runIf(hasBrowser)('a browser', () => {
    const open = useBrowser()

    test.each([
      ['', '/'],
      ['/', ''],
    ])('signs in at the mount path%s, edits, and follows changes', async (slash, other) => {
      const { toggles, url } = await serve(host)
      const { page, sees } = await open(`${url}${slash}?token=secret`)
      await page.getByRole('switch').click()
      await sees('Switched a on.')
      expect(page.url()).not.toContain('secret')
      expect((await page.context().cookies()).map(({ path }) => path)).toEqual([MOUNT])

      await page.goto(url + other)
      await sees('On for everyone')
      await toggles.features.kill('a')
      await sees('Off for everyone, grants included')
      expect(await page.$eval('.button', (node) => getComputedStyle(node).borderRadius)).toBe('1px')
    })
  })
})

test('behind a Node.js adapter, a browser gets the page without being sent to the slash that a proxy may strip', async () => {
  const admin = createAdmin(newToggles(), {
    authorize: () => ({ actor: 'a', access: 'read' }),
    basePath: MOUNT,
  })
  const url = (await listen(requestListener(admin))) + MOUNT
  expect((await fetch(url, { redirect: 'manual', headers: { accept: 'text/html' } })).status).toBe(200)
})
