import type { PluginCommand } from '@togglery/core'
import type { Command } from 'commander'
import type { Action } from './definitions/definition.js'
import { BUILT_IN_NAMES } from './program.js'
import type { Session } from './session.js'
import { print, warn } from './terminal/output.js'
import { restoreConsole } from './terminal/process.js'

const actionOf =
  (own: PluginCommand, command: Command): Action =>
  async (session) => {
    // It may write, and a write to the stand-in for a missing file would be lost.
    const toggles = await session.open({ creates: true })
    restoreConsole()
    const code = await own.run({
      toggles,
      args: command.args,
      options: command.opts(),
      print: (text) =>
        String(text)
          .split('\n')
          .forEach((line) => print(line)),
    })
    return Number.isInteger(code) ? code : 0
  }

/** Called only for a name that is not built in, so that `--help` runs no plugin and no configuration. */
export async function addPluginCommands(
  program: Command,
  session: Session,
  run: (action: Action, input: object) => Promise<void>,
): Promise<void> {
  const taken = new Set(BUILT_IN_NAMES)
  for (const plugin of (await session.config()).options.plugins ?? []) {
    for (const own of plugin.commands ?? []) {
      if (taken.has(own.name)) {
        warn(`The command "${own.name}" of ${plugin.name} is left out, because that name is taken.`)
        continue
      }
      taken.add(own.name)
      const command = program
        .command(`${own.name} ${own.arguments ?? ''}`.trim())
        .description(own.description)
      for (const { flags, description } of own.options ?? []) command.option(flags, description)
      command.action(() => run(actionOf(own, command), {}))
    }
  }
}
