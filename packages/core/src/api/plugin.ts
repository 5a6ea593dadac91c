import type { Container } from 'inversify'
import type { ToggleApi } from './toggle-api.js'

/** A command that a plugin adds to `togglery`. */
export interface PluginCommand {
  name: string
  description: string
  /** Such as `<name> [note]`. */
  arguments?: string
  /** Such as `{ flags: '--days <n>', description: '…' }`. */
  options?: readonly { flags: string; description: string }[]
  /** Resolves to the exit code, or to nothing for 0. */
  run(input: {
    toggles: ToggleApi
    args: string[]
    options: Record<string, unknown>
    print(line: string): void
  }): void | number | Promise<void | number>
}

/** A file that `togglery publish` copies into the application, to be edited there. */
export interface PublishedFile {
  /** What `--tag` selects, such as `config` or `migrations`. */
  tag: string
  /** Relative to the application. `{timestamp}` becomes the time of publishing, as knex writes it. */
  path: string
  contents(): string | Promise<string>
}

/** Extends Togglery. Every plugin's `register` runs before any `boot`. */
export interface TogglePlugin {
  name: string
  /** Adds drivers and overrides services. */
  register(container: Container): void
  /** `ready()` waits for a promise that this returns. */
  boot?(api: ToggleApi): void | Promise<void>
  commands?: readonly PluginCommand[]
  publishes?: readonly PublishedFile[]
  /** Its section of `togglery about`. */
  about?(api: ToggleApi): Record<string, unknown> | Promise<Record<string, unknown>>
}
