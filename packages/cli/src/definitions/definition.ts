import type { Session } from '../session.js'

/** Gets the command's arguments and options by name. Resolves to the exit code, or to nothing for 0. */
export type Action = (session: Session, input: never) => Promise<number | void>

/** What `--help` needs, apart from the code, which is imported only when the command runs. */
export interface Definition {
  /** The name and the arguments, such as `rename <from> <to>`. */
  usage: string
  summary: string
  /** Flags to description. A value that ends in `...>` collects repeats of the option. */
  options?: Record<string, string>
  /** Without the leading `togglery`. */
  examples: string[]
  load(): Promise<Action>
}

export const JSON_OPTION = { '--json': 'print JSON' }
