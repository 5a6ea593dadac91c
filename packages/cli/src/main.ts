import { CommanderError } from 'commander'
import type { Action } from './definitions/definition.js'
import { bareProgram, BUILT_IN_NAMES, createProgram } from './program.js'
import type { GlobalOptions, Session } from './session.js'
import { guardProcess, reportError } from './terminal/process.js'

/** Runs one command line, and resolves to its exit code. Core is imported only once a command needs it. */
export async function main(argv: string[]): Promise<number> {
  guardProcess()
  let session: Session | undefined
  let exitCode = 0
  try {
    const globals = bareProgram()
    const [first, second] = globals.parseOptions(argv).operands
    const start = async () =>
      (session ??= new (await import('./session.js')).Session(globals.opts<GlobalOptions>()))
    const run = async (action: Action, input: object) => {
      exitCode = (await action(await start(), input as never)) ?? 0
    }
    const program = createProgram(run)
    const name = first === 'help' ? second : first
    if (name !== undefined && !BUILT_IN_NAMES.includes(name)) {
      const { addPluginCommands } = await import('./plugin-commands.js')
      await addPluginCommands(program, await start(), run)
    }
    await program.parseAsync(argv.length > 0 ? argv : ['--help'], { from: 'user' })
    return exitCode
  } catch (error) {
    // Commander has printed its own message, or the help.
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
    reportError(error)
    return 2
  } finally {
    await session?.close()
  }
}
