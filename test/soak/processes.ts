import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'

const LONGEST_ANSWER_MS = 60_000

/** Starts `application.js`, which lists the commands. `hear` gets all that it tells unasked. */
export async function startApplication(settings: { name: string }, hear: (message) => void) {
  const program = fileURLToPath(new URL('./application.js', import.meta.url))
  const child = fork(program, [JSON.stringify(settings)], {
    execArgv: [],
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  })
  const killAtExit = () => child.kill('SIGKILL')
  process.on('exit', killAtExit)
  let stderr = ''
  child.stderr!.on('data', (data) => (stderr = (stderr + data).slice(-4000)))
  const closed = once(child, 'close')

  const waiting = new Map()
  let asked = 0
  const answer = (id: number, command: string) =>
    new Promise((resolve, reject) => {
      const settle = ({ result, failure }: { result?: unknown; failure?: string }) => {
        clearTimeout(timer)
        waiting.delete(id)
        if (failure) reject(new Error(`${settings.name}, at "${command}": ${failure}`))
        else resolve(result)
      }
      const timer = setTimeout(() => settle({ failure: 'no answer within a minute' }), LONGEST_ANSWER_MS)
      waiting.set(id, settle)
    })
  const ended = () => waiting.forEach((settle) => settle({ failure: `the process ended. ${stderr}` }))
  child.on('message', (message: { id?: number }) =>
    'id' in message ? waiting.get(message.id)?.(message) : hear(message),
  )
  void closed.then(ended)
  await answer(0, 'load')

  return {
    name: settings.name,
    ask(command: string) {
      const answered = answer(++asked, command)
      child.send({ id: asked, command }, (error) => error && ended())
      return answered
    },
    freeze: () => child.kill('SIGSTOP'),
    thaw: () => child.kill('SIGCONT'),
    async stop() {
      killAtExit()
      await closed
      process.off('exit', killAtExit)
    },
  }
}

export type Application = Awaited<ReturnType<typeof startApplication>>
