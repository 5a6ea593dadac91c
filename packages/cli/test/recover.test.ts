import { copyFileSync, readdirSync, rmSync } from 'node:fs'
import { snapshotFile } from '@togglery/core/node'
import { expect, test } from 'vitest'
import { Project, sqliteConfig } from './support/project.js'

const CONFIG = sqliteConfig(
  "cache: { snapshot: snapshotFile('last.snapshot') }",
  "import { snapshotFile } from '@togglery/core/node'",
)
const QUIET = { warn() {}, error() {} }

/** An application with two features and a snapshot, which keeps running. */
async function running(files = {}) {
  const project = new Project(files)
  const cache = { poll: 0.05, snapshot: snapshotFile(project.path('last.snapshot')) }
  const app = await project.app({ cache, logger: QUIET })
  await app.features.enable('checkout')
  await app.features.add('beta')
  await app.features.enableFor('beta', { type: 'user', id: 7 })
  await app.snapshot()
  return { project, app, error: () => app.status().stores[0].error?.code }
}

/** The store is wiped, and a fresh process writes first. */
async function replace({ project, app, error }) {
  await app.features.repository.rollback()
  const fresh = await project.app()
  await fresh.features.enable('newcomer')
  await expect.poll(error).toBe('STORE_LOST')
}

test('a replaced store is reported with what to do, and restored from the configured snapshot', async () => {
  const started = await running({ 'togglery.config.mjs': CONFIG })
  const { project, app, error } = started
  expect(await project.json('recover')).toMatchObject({ state: 'ok', stored: 2 })
  expect(await project.fails('recover', '--restore')).toContain('The store is not lost')
  await replace(started)
  const { code, stdout } = await project.run('recover')
  expect(code).toBe(1)
  expect(stdout).toMatch(
    /has been replaced[^]*has 1 feature\..*has 2, of which the store lacks 2[^]*--restore[^]*--accept/,
  )

  expect(await project.ok('recover', '--restore', '--actor', 'ada', '--reason', 'wiped')).toContain(
    '2 features',
  )
  await expect.poll(error).toBeUndefined()
  expect(app.getActiveToggles({ user_id: 7 }).sort()).toEqual(['beta', 'checkout', 'newcomer'])
  expect((await app.features.history())[0]).toMatchObject({
    action: 'restore',
    actor: 'ada',
    reason: 'wiped',
  })
})

test('--accept needs no snapshot, and a running process follows', async () => {
  const started = await running()
  const { project, app, error } = started
  await replace(started)
  expect(await project.ok('recover')).toContain('cannot tell')
  expect(await project.ok('recover', '--accept')).toContain('has 1 feature')
  await expect.poll(error).toBeUndefined()
  expect(app.getActiveToggles()).toEqual(['newcomer'])
})

test.each([
  ['tables', { 'togglery.config.mjs': CONFIG }],
  ['file', {}],
])(
  'one command restores a database that has lost its %s, and leaves the snapshot alone',
  async (what, files) => {
    const { project, app } = await running(files)
    await app.close()
    const snapshot = project.read('last.snapshot')
    if (what === 'tables') await app.features.repository.rollback()
    else
      for (const file of readdirSync(project.root))
        if (file.startsWith('togglery.db')) rmSync(project.path(file))
    const { code, stdout } = await project.run('recover', '--snapshot', 'last.snapshot')
    expect([code, stdout]).toEqual([1, expect.stringContaining('has lost its data')])
    await project.ok('recover', '--restore', '--snapshot', 'last.snapshot')
    expect((await project.app()).getActiveToggles({ user_id: 7 }).sort()).toEqual(['beta', 'checkout'])
    expect(project.read('last.snapshot')).toBe(snapshot)
  },
)

test('a store that is behind the snapshot is reported with the changes that it has lost', async () => {
  const { project, app } = await running()
  copyFileSync(project.path('togglery.db'), project.path('backup.db'))
  copyFileSync(project.path('togglery.db-wal'), project.path('backup.db-wal'))
  await app.features.kill('checkout')
  await app.snapshot()
  const { code, stdout } = await project.run(
    'recover',
    '--store',
    'sqlite:backup.db',
    '--snapshot',
    'last.snapshot',
  )
  expect([code, stdout]).toEqual([1, expect.stringContaining('No longer killed: "checkout"')])
})

test.each([
  [['--restore', '--accept'], 'either --restore or --accept'],
  [['--accept', '--snapshot', 'last.snapshot'], 'Did you mean --restore?'],
  [['--restore'], 'no snapshot to restore from'],
  [['--restore', '--snapshot', 'absent'], 'There is no snapshot at'],
  [['--restore', '--snapshot', 'cut'], 'The snapshot is ignored'],
  [['--restore', '--snapshot', 'foreign'], 'no features of a store named "repository"'],
])('%j is refused, and writes nothing', async (args, message) => {
  const { project, app } = await running()
  const snapshot = project.read('last.snapshot')
  project.write({ cut: snapshot.slice(0, -30), foreign: snapshot.replace('"repository"', '"other"') })
  expect(await project.fails('recover', ...args)).toContain(message)
  expect(await app.features.history()).toHaveLength(3)
})
