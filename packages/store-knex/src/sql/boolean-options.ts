import { ConfigurationError } from '@togglery/core'

/** The text "false", from an environment variable, would count as true. */
export function assertBooleans(options: Record<string, unknown>): void {
  for (const [option, value] of Object.entries(options)) {
    if (typeof value === 'boolean') continue
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      `The SQL store's option "${option}" must be true or false.`,
    )
  }
}
