import { setImmediate as tick } from 'node:timers/promises'
import { featureToggle, featureToggleApi } from '@togglery/core/node'
import { Cron } from 'croner'
import { expect, onTestFinished, test } from 'vitest'
import { ready } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS } from './frameworks.ts'

test('a scheduled job starts and stops with its toggle, and each run has a fresh scope', async () => {
  const { toggles, features } = await ready()
  await features.add('report')
  const runs = []
  const skips = []
  const job = toggles.when('report', function (cron) {
    runs.push({ scope: this, cron })
  })
  const cron = new Cron('* * * * * *', job)
  const opposite = new Cron(
    '* * * * * *',
    toggles.when('report', () => void skips.push(1), 'off'),
  )
  onTestFinished(() => [cron, opposite].forEach((each) => each.stop()))

  await expect.poll(() => skips.length).toBeGreaterThan(0)
  expect(runs).toEqual([])
  await features.enable('report')
  await expect.poll(() => runs.length).toBeGreaterThan(1)
  await features.disable('report')
  await tick()
  const [ran, skipped] = [runs.length, skips.length]
  await expect.poll(() => skips.length).toBeGreaterThan(skipped + 1)
  expect(runs).toHaveLength(ran)
  expect(runs[0].scope).not.toBe(runs[1].scope)
  expect(runs[0].cron).toBe(cron)
})

test('a job’s failure reaches the scheduler', async () => {
  const { toggles } = await ready({ toggles: { report: true } })
  const caught = []
  const job = toggles.when('report', () => Promise.reject(new Error('No paper')))
  await new Cron(
    '0 0 1 1 *',
    { paused: true, unref: true, catch: (error) => caught.push(error.message) },
    job,
  ).trigger()
  expect(caught).toEqual(['No paper'])
})

test('the ambient helpers see each run’s own scope, also when runs overlap', async () => {
  const { toggles, features } = await ready()
  await features.enable('report')
  const job = toggles.when('report', async function (meanwhile) {
    await meanwhile()
    return [featureToggleApi() === this, featureToggle('report')]
  })
  const switchOff = async () => {
    expect(await job(tick)).toEqual([true, true])
    await features.disable('report')
  }
  expect(await job(switchOff)).toEqual([true, true])
  expect(() => featureToggle('report')).toThrow('setDefaultToggleApi')
})

test('a job that a request starts does not run as that request’s user', async () => {
  const { serve, handler, toggleMiddleware } = FRAMEWORKS[1]
  const { toggles, features } = await ready({ toggles: { report: true } })
  await features.enable('vip', { user_ids: [7] })
  const job = toggles.when('report', () => featureToggle('vip'))
  const app = await serve(
    toggleMiddleware(toggles, { context: byHeader }),
    handler(async () => [await job(), featureToggle('vip')]),
  )
  expect(await app.json('/', asUser(7))).toEqual([false, true])
})
