import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import express from 'express'
import { expect, onTestFinished, test, vi } from 'vitest'
import { FOLDERS } from './versions.js'

const load = (version, name) =>
  import(pathToFileURL(join(FOLDERS[version], 'packages', name, 'dist/index.js')).href)

test('the released client follows a reply with variants, and takes no off toggle for on', async () => {
  const { createToggleApi } = await load('today', 'core')
  const { toggleMiddleware, togglesEndpoint } = await load('today', 'adapter-express')
  const { featureToggle, liveToggles } = await load('released', 'client')
  const toggles = createToggleApi()
  onTestFinished(() => toggles.close())
  const variants = [{ name: 'low', weight: 1, value: 10 }]
  await toggles.features.create('limit', { enabled: true, variants, offVariant: 'low' })
  const expose = { toggles: [], variants: ['limit'] }
  const server = express()
    .use(toggleMiddleware(toggles, { expose }), togglesEndpoint())
    .listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await new Promise((listening) => server.once('listening', listening))

  // As much of a page as the client reads.
  const location = new URL(`http://127.0.0.1:${server.address().port}/`)
  vi.stubGlobal('location', location)
  vi.stubGlobal('document', { baseURI: location.href })
  vi.stubGlobal('addEventListener', () => {})
  onTestFinished(() => void vi.unstubAllGlobals())
  const errors = []
  onTestFinished(liveToggles('/', { interval: 0.05, onError: (error) => errors.push(error) }))

  await expect.poll(() => featureToggle('limit')).toBe(true)
  await toggles.features.kill('limit')
  await expect.poll(() => featureToggle('limit')).toBe(false)
  expect(globalThis.activeToggles).toEqual({
    ' (off)': expect.objectContaining({ off: { limit: { value: 10 } } }),
  })
  expect(errors).toEqual([])
})
