import type { Reporter } from '../runtime/reporter.js'
import type { Definition } from '../features/definition.js'
import { ALWAYS, NEVER } from '../rules/compile.js'
import { parseBooleanOrNull } from '../values/parse-boolean.js'
import { show } from '../values/show.js'
import { IndexedProvider, type Resolver } from './indexed-provider.js'

const ON: Definition = { test: ALWAYS, standalone: true }
const OFF: Definition = { test: NEVER, standalone: true }

/** The `toggles` option. */
export class LocalProvider extends IndexedProvider {
  private readonly definitions = new Map<string, Definition>()

  constructor(
    private readonly toggles: Readonly<Record<string, unknown>>,
    private readonly reporter: Reporter,
    resolver: Resolver,
  ) {
    super(resolver)
    this.refresh()
  }

  definition(name: string): Definition | undefined {
    return this.definitions.get(name)
  }

  names(): Iterable<string> {
    return this.definitions.keys()
  }

  refresh(): void {
    this.definitions.clear()
    for (const [name, value] of Object.entries(this.toggles)) {
      const active = parseBooleanOrNull(value)
      if (active === null) {
        this.reporter.warnOnce(
          `The toggle ${show(name)} is off, because ${show(value)} is not one of true, on, yes, 1, false, off, no or 0.`,
        )
      }
      this.definitions.set(name, active ? ON : OFF)
    }
    this.changed()
  }
}
