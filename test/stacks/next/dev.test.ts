import { appendFileSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, expect, onTestFailed, onTestFinished, test } from 'vitest'
import { findSql } from '../../support/sql-servers.js'
import { MANUAL, NEXT, openStore, SECRETS, serve, writeApplication } from './application.js'

const postgres = await findSql('postgres')
afterAll(() => postgres?.stop())

test.runIf(postgres)(
  'next dev keeps one API over edits, and says when it needs a restart',
  async () => {
    // The manual's first set-up, its page, and the dashboard.
    const folder = writeApplication('dev', MANUAL.slice(0, 3), ['dev'])
    const file = join(folder, 'lib/toggles.ts')
    appendFileSync(file, "export const edition = 'edition 0'\n")
    const store = await openStore(postgres!.url)
    onTestFinished(() => store.close())
    await store.api.features.enable('new_checkout', { user_ids: ['ann'] })
    const app = await serve(folder, [NEXT, 'dev', '--hostname', '127.0.0.1'], { DATABASE_URL: store.url })
    onTestFinished(() => app.stop())
    onTestFailed(() => console.log(app.log))

    const headers = { cookie: 'user=ann', authorization: `Bearer ${SECRETS.TOGGLERY_TOKEN}` }
    const text = async (path) => (await fetch(app.origin + path, { headers })).text()
    let edition = 0
    // Next.js can miss an edit while it is busy, so the file is saved until the edit shows.
    async function edit(from = '', to = '') {
      edition++
      const source = readFileSync(file, 'utf8')
        .replace(from, to)
        .replace(/edition \d/, `edition ${edition}`)
      const save = async () => {
        writeFileSync(file, `${source}// ${Date.now()}\n`)
        await sleep(1000)
        return text('/edition')
      }
      await expect.poll(save).toBe(`edition ${edition}`)
    }
    async function useEveryBundle() {
      expect(await text('/edition')).toBe(`edition ${edition}`)
      expect(await text('/?through=proxy')).toContain('New checkout')
      expect(await text('/admin/toggles/api/features')).toContain('new_checkout')
    }

    // One to listen, and one for all else. Spare ones close when they are idle.
    await useEveryBundle()
    await expect.poll(() => store.connections()).toBe(2)
    while (edition < 5) {
      await edit()
      await useEveryBundle()
    }
    await expect.poll(() => store.connections()).toBe(2)
    expect(app.log).not.toContain('restart next dev')

    await edit("cookies.get('user')?.value", "'bob'")
    await expect.poll(() => text('/')).toContain('Old checkout')
    await edit('migrate: true', 'migrate: false')
    await expect.poll(() => text('/').then(() => app.log)).toContain('restart next dev')
  },
  300_000,
)
