import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'

if (!process.env.RELEASED_FOLDER) throw new Error('Run these checks with "npm run check:released".')

/** The checkouts, both built. */
export const FOLDERS = { released: process.env.RELEASED_FOLDER, today: join(import.meta.dirname, '../..') }

const APPLICATION = readFileSync(join(import.meta.dirname, 'application.js'), 'utf8')

/** A process of that version, on that store. `call('toggles.features.kill', 'a')` runs in it. */
export function launch(version, store) {
  // As text, so that its imports resolve from that version's folder.
  const child = spawn(process.execPath, ['--input-type=module', '--eval', APPLICATION], {
    cwd: FOLDERS[version],
    env: { ...process.env, STORE: JSON.stringify(store) },
    stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
  })
  const ended = once(child, 'exit')
  const waiting = []
  child.on('message', (reply) => waiting[reply.id](reply))
  return {
    async call(path, ...args) {
      const reply = new Promise((resolve) => child.send({ id: waiting.push(resolve) - 1, path, args }))
      const { result, error } = await Promise.race([
        reply,
        ended.then(() => ({ error: 'its process ended' })),
      ])
      if (error) throw new Error(`${path} failed in the version "${version}": ${error}`)
      return result
    },
    async stop() {
      child.kill()
      await ended
    },
  }
}

/** Runs that version's command. */
export const togglery = (version, cwd, ...args) =>
  promisify(execFile)(process.execPath, [join(FOLDERS[version], 'packages/cli/dist/bin.js'), ...args], {
    cwd,
  })
