import { once } from 'node:events'
import { createServer } from 'node:http'
import { fileURLToPath } from 'node:url'
import { build } from 'vite'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { hasBrowser, launchBrowser } from './support/browser.js'

let bundle

beforeAll(async () => {
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'warn',
    build: {
      write: false,
      minify: false,
      lib: { entry: fileURLToPath(new URL('fixtures/fetch-app.js', import.meta.url)), formats: ['es'] },
      rolldownOptions: { platform: 'browser', output: { codeSplitting: false } },
    },
  })
  bundle = output[0]
})

test("core's main entry bundles for the browser, with no Node.js module and no shim", () => {
  expect(bundle.moduleIds).toContainEqual(expect.stringContaining('packages/core/dist/chunks/main.js'))
  expect(
    bundle.moduleIds.filter((id) => /^node:|browser-external|polyfill|core\/dist\/node\//.test(id)),
  ).toEqual([])
  expect([...bundle.imports, ...bundle.dynamicImports].filter((name) => name !== bundle.fileName)).toEqual([])
})

test.runIf(hasBrowser)(
  'that bundle serves a Request => Response app in Chromium, with no adapter',
  async () => {
    const server = createServer((req, res) => {
      res.setHeader('content-type', req.url === '/app.js' ? 'text/javascript' : 'text/html')
      res.end(req.url === '/app.js' ? bundle.code : '<!doctype html><title>app</title>')
    }).listen(0, '127.0.0.1')
    await once(server, 'listening')
    const browser = await launchBrowser()
    onTestFinished(() => browser.close().then(() => void server.close()))
    const page = await browser.newPage()
    await page.goto(`http://127.0.0.1:${server.address().port}/`)
    // As text, so that the test runner leaves the import alone.
    const answers = await page.evaluate(`import('/app.js').then(async ({ default: app }) => {
    const answers = []
    for (const path of ['/?user=123', '/?user=2', '/?user=123&feature_off=gr1', '/results']) {
      answers.push(await (await app.fetch(new Request(path))).json())
    }
    return answers
  })`)
    expect(answers).toEqual(['b', 'off', 'off', [0, 1]])
  },
)
