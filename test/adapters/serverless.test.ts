import { AsyncLocalStorage } from 'node:async_hooks'
import { execFile } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { KnexFeatureRepository } from '@togglery/store-knex'
import createKnex from 'knex'
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest'
import { open, ready } from '../../packages/core/test/support.ts'
import { findSql } from '../support/sql-servers.ts'
import { FRAMEWORKS } from './frameworks.ts'

const postgres = await findSql('postgres')
afterAll(() => postgres?.stop())

const names = FRAMEWORKS.map(({ name }) => name).join(', ')

// One freeze serves them all. Each has an API of its own, so that none is brought up to date by another's request.
test.runIf(postgres)(`the first request after a freeze sees a kill made during it, on ${names}`, async () => {
  const knex = createKnex({ client: 'pg', connection: postgres.url, pool: { min: 0 } })
  const schema = `freeze_${randomUUID().slice(0, 8)}`
  const table = `${schema}.features`
  await knex.raw('create schema ??', [schema])
  onTestFinished(() => knex.raw('drop schema ?? cascade', [schema]).finally(() => knex.destroy()))
  await new KnexFeatureRepository(knex, { table }).migrate()
  await (await ready({ repository: new KnexFeatureRepository(knex, { table }) })).features.enable('sale')

  const urls = []
  for (const { serve, handler, toggleMiddleware } of FRAMEWORKS) {
    const { toggles } = open({ repository: new KnexFeatureRepository(knex, { table }) })
    const app = await serve(
      toggleMiddleware(toggles),
      handler(({ toggles }) => [toggles.isActive('sale')]),
    )
    // A cold start: nobody has called ready().
    expect(await app.json()).toEqual([true])
    urls.push(app.url)
  }

  const freezer = join(import.meta.dirname, '../fixtures/freeze-parent.js')
  const { stdout } = await promisify(execFile)(process.execPath, [freezer, postgres.url, table, ...urls])
  expect(JSON.parse(stdout)).toEqual(urls.map(() => [false]))
})

describe.each(FRAMEWORKS)('usage counts on $name', (framework) => {
  const { serve, callbackStep, handler, toggleMiddleware } = framework

  /** As Vercel does it: a context for each request, behind a global. */
  function onVercel() {
    const storage = new AsyncLocalStorage()
    const waits = []
    vi.stubGlobal(Symbol.for('@vercel/request-context'), { get: () => storage.getStore() })
    onTestFinished(() => void vi.unstubAllGlobals())
    const context = { waitUntil: (work) => waits.push(work) }
    return { waits, enter: callbackStep((_view, next) => storage.run(context, next)) }
  }

  test.each([
    ['answers', () => 'done'],
    ['throws', () => Promise.reject(new Error('Broken'))],
  ])('Vercel waits until they are stored, when the handler %s', async (_how, answer) => {
    const { toggles, features } = await ready()
    await features.enable('sale')
    const stored = vi.spyOn(features.repository.analytics, 'record')
    const { waits, enter } = onVercel()
    const app = await serve(
      enter,
      toggleMiddleware(toggles),
      handler(async ({ toggles }) => {
        await new Promise((resolve) => setTimeout(resolve, 20))
        return toggles.isActive('sale') && answer()
      }),
    )
    await (await app.get()).text()
    expect(waits).toHaveLength(1)
    await waits[0]
    expect(stored.mock.calls).toMatchObject([[{ usage: [{ name: 'sale' }] }]])
  })
})
