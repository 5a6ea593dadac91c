import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'

/** Runs a built example on a free port. Resolves once its output matches `ready`, and rejects if it ends before. */
export async function startExample(name: string, ready: RegExp, env: Record<string, string> = {}) {
  const main = fileURLToPath(new URL(`../../examples/${name}/dist/main.js`, import.meta.url))
  const child = spawn(process.execPath, [main], { env: { ...process.env, PORT: '0', ...env } })
  const closed = once(child, 'close')
  let output = ''
  await new Promise<void>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => ready.test((output += text)) && resolve())
    }
    closed.then(
      ([code]) => reject(new Error(`The ${name} example ended with code ${code}:\n${output}`)),
      reject,
    )
  })
  return {
    url: /http:\/\/127\.0\.0\.1:\d+/.exec(output)?.[0] as string,
    output: () => output,
    /** @returns the exit code */
    async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
      child.kill(signal)
      return (await closed)[0]
    },
  }
}
