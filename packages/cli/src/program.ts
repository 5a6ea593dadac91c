import { Command } from 'commander'
import type { Action, Definition } from './definitions/definition.js'
import { ENVIRONMENTS } from './definitions/environments.js'
import { INSPECTING } from './definitions/inspecting.js'
import { MOVING, SETTING_UP, SOURCE_CODE } from './definitions/project.js'
import { SWITCHING } from './definitions/switching.js'
import { ownVersion } from './project/manifest.js'
import { visible } from './terminal/output.js'
import { hidePasswords } from './terminal/passwords.js'

const GROUPS = {
  'Switch:': SWITCHING,
  'Inspect:': INSPECTING,
  'Source code:': SOURCE_CODE,
  'Environments:': ENVIRONMENTS,
  'Move:': MOVING,
  'Set up:': SETTING_UP,
}

const EXAMPLES = [
  'enable new_checkout --rollout 25',
  `check new_checkout --context '{"user_id":7}'`,
  'kill new_checkout --reason "payments fail"',
  'help enable',
]

const FOOTER = `
The store is --store, else that of togglery.config.ts, else TOGGLERY_STORE,
else togglery.db in this folder. "togglery about" lists plugins' commands.
Exit codes: 0 done, 1 off (check) or findings (diff, --check), 2 error.`

const examples = (lines: string[]) => `\nExamples:\n${lines.map((line) => `  togglery ${line}`).join('\n')}`

/** The command line without any command: enough to read the global options. */
export function bareProgram(): Command {
  return new Command('togglery')
    .description('Feature toggles that live in your application.')
    .option(
      '--store <url>',
      'sqlite:FILE, postgres://, mysql://, redis://, rediss://, or a name from "stores"',
    )
    .option('--config <file>', 'the configuration file')
    .option('--provider <name>', 'which store of the chain, if it has several')
    .option('--environment <name>', 'for the "environments" condition (default: NODE_ENV)')
    .option('--actor <name>', 'who makes the change (default: your user name)')
    .option('--reason <text>', 'why, for the history')
    .exitOverride()
    .configureHelp({
      showGlobalOptions: true,
      subcommandTerm: (it) => `${it.name()} ${it.usage()}`.replace(' [options]', ''),
    })
    .configureOutput({
      outputError: (text, write) => write(hidePasswords(text).split('\n').map(visible).join('\n')),
    })
}

function addOption(command: Command, flags: string, description: string): void {
  if (!flags.endsWith('...>')) return void command.option(flags, description)
  // Commander's own lists would swallow a name that follows the option.
  const collect = (value: string, earlier: string[] = []) => [...earlier, value]
  command.option(flags.replace('...>', '>'), description, collect)
}

/** The whole command line. `run` is called with the action that was asked for. */
export function createProgram(run: (action: Action, input: object) => Promise<void>): Command {
  const program = bareProgram()
    .version(ownVersion())
    .addHelpText('after', `${examples(EXAMPLES)}\n${FOOTER}`)
  for (const [group, definitions] of Object.entries(GROUPS)) {
    for (const definition of definitions) {
      const command = program.command(definition.usage).description(definition.summary).helpGroup(group)
      for (const [flags, text] of Object.entries(definition.options ?? {})) addOption(command, flags, text)
      command.addHelpText('after', examples(definition.examples)).action(async () => {
        const values: unknown[] = command.processedArgs
        const named = command.registeredArguments.map(
          (argument, at) => [argument.name(), values[at]] as const,
        )
        await run(await definition.load(), { ...command.opts(), ...Object.fromEntries(named) })
      })
    }
  }
  return program.commandsGroup('Help:').helpCommand('help [command]', "show a command's options and examples")
}

export const BUILT_IN_NAMES: string[] = Object.values<Definition[]>(GROUPS)
  .flat()
  .map(({ usage }) => usage.replace(/ .*/, ''))
  .concat('help')
