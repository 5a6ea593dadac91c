// Does what a page of the manual tells its reader to do, in order:
//
// - A js or ts block that starts with a comment such as `// app.mjs` is saved as that file.
// - An sh block is run by bash, and must succeed. A text block right after it is its output, where … is any text.
//   A comment `# prints TEXT` at its end gives the last words of the output instead.
// - A block that starts server.mjs is left running, in place of the server before it.
// - A link to localhost must open.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { root } from '../workspaces.js'

const PATIENCE_MS = 60_000
const STEPS = /^```(\w+)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?|<(http:\/\/localhost\S+)>/gms

// Requests may come before the server has restarted, or has heard of a change. A reader would send them again, too.
const IS_REPEATABLE = /\bcurl /
// Its exit code is its answer.
const MAY_EXIT_WITH_1 = /^npx togglery check /

function matches(printed, shown) {
  const tidy = (text) => text.replace(/\s+/g, ' ').trim()
  const parts = shown.split('…').map((part) => tidy(part).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'))
  return new RegExp(`^${parts.join('.*')}$`).test(tidy(printed))
}

/** Calls `attempt` until it gives no fault. */
async function eventually(attempt, patience = PATIENCE_MS) {
  const deadline = Date.now() + patience
  for (let fault; (fault = await attempt()); await sleep(250)) assert.ok(Date.now() < deadline, fault)
}

function start(command, options) {
  const child = spawn('bash', ['-ec', command], { ...options, stdio: ['ignore', 'pipe', 'pipe'] })
  const job = { stdout: '', log: `$ ${command}`, ended: once(child, 'close') }
  child.stdout.on('data', (data) => ((job.stdout += data), (job.log += data)))
  child.stderr.on('data', (data) => (job.log += data))
  job.stop = () => (child.kill(), job.ended)
  return job
}

/** What a browser gets there: it sends back the cookie that comes with a redirect. */
async function faultOfLink(url, cookie = '') {
  const { ok, status, headers } = await fetch(url, { redirect: 'manual', headers: { cookie } })
  if (!headers.has('location')) return !ok && `${url} answers ${status}`
  return faultOfLink(
    new URL(headers.get('location'), url),
    headers.get('set-cookie')?.split(';')[0] ?? cookie,
  )
}

/** `standIns` has what the reader must fill in, such as a path, with the text to put there. It stops at `end`. */
export async function followPage(page, cwd, standIns, end) {
  let [text] = readFileSync(join(root, page), 'utf8').split(end)
  for (const [written, actual] of Object.entries(standIns)) {
    assert.ok(text.includes(written), `${page} no longer has ${written}`)
    text = text.replaceAll(written, () => actual)
  }
  // The reader has none of our settings, and `npm run` would point the page's npm at the checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(TOGGLERY_|npm_config_local_prefix$)/.test(name)),
  )
  let server
  let compared = 0

  async function run(command, shown) {
    const differs = ({ stdout, log }) => !matches(stdout, shown) && `${page} shows:\n${shown}\nbut:\n${log}`
    if (/^node .*server\.mjs$/m.test(command)) {
      await server?.stop()
      server = start(`exec ${command}`, { cwd, env })
      return eventually(() => differs(server))
    }
    const attempt = async () => {
      const job = start(command, { cwd, env })
      const [status] = await job.ended
      const failed = status !== 0 && !(status === 1 && MAY_EXIT_WITH_1.test(command))
      return failed ? `${page}: exit code ${status}\n${job.log}` : shown !== undefined && differs(job)
    }
    await eventually(attempt, IS_REPEATABLE.test(command) ? PATIENCE_MS : 0)
    for (const [, name, value] of command.matchAll(/^export (\w+)='(.*)'$/gm)) env[name] = value
  }

  try {
    for (const [, language, code, output, link] of text.matchAll(STEPS)) {
      const shown = output ?? code?.match(/ # prints (.*)\n$/)?.[1].replace(/^/, '…')
      if (link) await eventually(() => faultOfLink(link).catch(String))
      else if (language === 'sh') await run(code, shown)
      else {
        const [, file] =
          /^\/\/ (\S+)$/m.exec(code) ?? assert.fail(`${page} does not say where this goes:\n${code}`)
        writeFileSync(join(cwd, file), code)
      }
      if (shown) compared++
    }
    assert.ok(compared > 0, `${page} shows no output to compare`)
  } catch (error) {
    if (server) console.error(server.log.slice(-4000))
    throw error
  } finally {
    await server?.stop()
  }
}
