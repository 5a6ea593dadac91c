import { afterAll, beforeAll, expect, test } from 'vitest'
import { build, NEXT, serve, writeApplication } from './application.js'

let app

beforeAll(async () => {
  const folder = writeApplication('release', [], ['release'])
  await build(folder)
  app = await serve(folder, [NEXT, 'start', '--hostname', '127.0.0.1'], {})
})

afterAll(() => app?.stop())

// With RSC it is a navigation within the app. Those, and streamed pages, have the status 200 whatever happens.
test.each([
  ['/plain/well', {}, 0],
  ['/plain/throw', {}, 1],
  ['/plain/redirect', {}, 0],
  ['/plain/well?_rsc', { RSC: '1' }, 0],
  ['/plain/throw?_rsc', { RSC: '1' }, 1],
  ['/streamed/well', {}, 0],
  ['/streamed/throw', {}, 1],
  ['/streamed/redirect', {}, 0],
  ['/route/404', {}, 0],
  ['/route/503', {}, 1],
  ['/route/throw', {}, 1],
])('a release counts %s %j as %i failures, with nothing wrapped', async (path, headers, failed) => {
  const release = `${app.origin}/release`
  expect((await fetch(release, { method: 'POST' })).status).toBe(200)
  await (await fetch(app.origin + path, { headers })).text()
  await expect.poll(async () => (await fetch(release)).json()).toEqual({ requests: 1, failed })
})
