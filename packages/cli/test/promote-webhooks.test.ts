import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { expect, it, onTestFinished } from 'vitest'
import { twoStores } from './support/environments.js'

it("a promotion reaches the target's webhooks, and not those of the configuration that it ran with", async () => {
  const posts = []
  const server = createServer(async (request, response) => {
    posts.push({ path: request.url, body: await text(request) })
    response.end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  const hooks = (path) => [
    { url: `http://127.0.0.1:${server.address().port}/${path}`, secret: `whsec_${btoa('k'.repeat(32))}` },
  ]
  const { project, staging, promote } = await twoStores(`webhooks: ${JSON.stringify(hooks('staging'))}`)
  await project.app({ webhooks: hooks('production'), cache: { poll: 0.1 } }, 'production.db')
  await staging.features.enable('x')

  expect((await promote('x')).code).toBe(0)
  await project.ok('kill', 'x', '--store', 'production', '--reason', 'by name')
  await expect
    .poll(() => posts)
    .toEqual([
      { path: '/production', body: expect.stringContaining('Promoted from staging') },
      { path: '/production', body: expect.stringContaining('by name') },
    ])
})
