import { fork } from 'node:child_process'
import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import type { Place } from './store-under-test.js'

/** Starts `store-process.js`, which lists the commands, and kills it when the test ends. */
export async function startProcess(opener: URL, place: Place, options: object = {}) {
  const child = fork(
    new URL('./store-process.js', import.meta.url),
    [JSON.stringify({ opener, place, options })],
    {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    },
  )
  let stderr = ''
  child.stderr!.on('data', (data) => (stderr += data))
  const exited = once(child, 'exit')
  const kill = async () => {
    child.kill('SIGKILL')
    await exited
  }
  onTestFinished(kill)

  const waiting = new Map()
  const acknowledged: number[] = []
  const answer = (id: number) =>
    new Promise<unknown>((resolve, reject) => waiting.set(id, { resolve, reject }))
  child.on('message', (message: { id?: number; result?: unknown; error?: object; acknowledged?: number }) => {
    if (message.acknowledged !== undefined) acknowledged.push(message.acknowledged)
    else if (message.error) waiting.get(message.id).reject(Object.assign(new Error(), message.error))
    else waiting.get(message.id).resolve(message.result)
  })
  child.on('close', () => waiting.forEach(({ reject }) => reject(new Error(`The process ended. ${stderr}`))))
  await answer(0)

  return {
    acknowledged,
    kill,
    /** Stops it for as long as `meanwhile` takes, as a serverless platform does between requests. */
    async freeze(meanwhile: () => Promise<unknown>) {
      child.kill('SIGSTOP')
      await meanwhile().finally(() => child.kill('SIGCONT'))
    },
    stderr: () => stderr,
    /** Null while it runs. */
    exitCode: () => child.exitCode,
    ask(command: string, ...args: unknown[]) {
      const id = waiting.size
      child.send({ id, command, args })
      return answer(id)
    },
  }
}
