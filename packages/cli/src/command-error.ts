/** The command was refused. Each line of the message goes to standard error, and the exit code is 2. */
export class CommandError extends Error {
  override name = 'CommandError'
  readonly lines: string[]

  constructor(...lines: string[]) {
    super(lines.join('\n'))
    this.lines = lines
  }
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0])
  return error instanceof Error ? error.message || error.name : String(error)
}

/** By its code rather than its class, because a plugin may have brought another copy of core. */
export const codeOf = (error: unknown): unknown => (error as { code?: unknown } | null | undefined)?.code
