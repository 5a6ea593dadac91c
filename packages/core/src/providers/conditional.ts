import type { Reporter } from '../runtime/reporter.js'
import { NO_CONTEXT, type ToggleContext } from '../context/context.js'
import { InvalidInputError, messageOf } from '../errors.js'
import type { Definition } from '../features/definition.js'
import { ALWAYS, NEVER } from '../rules/compile.js'
import { assertName } from '../values/name.js'
import { parseBooleanOrNull } from '../values/parse-boolean.js'
import { show } from '../values/show.js'
import { isThenable } from '../values/thenable.js'
import { IndexedProvider, type Resolver } from './indexed-provider.js'

/** A toggle decided by code. Its result, awaited if it is a promise, goes through `parseBoolean`. */
export type Conditional<Request = unknown> = (context: ToggleContext, request: Request | undefined) => unknown

/** With `defer: false`, or just `false`, a conditional runs at once and not at each check. */
export type ConditionalOptions = { defer?: boolean } | boolean

/** A conditional as a class, which the container builds, so that it can have services injected. */
export interface TogglePolicy {
  isActive(context: ToggleContext, request?: unknown): unknown
}

/** The functions given to `setConditional`, and the `policies`. */
export class ConditionalProvider extends IndexedProvider {
  private readonly definitions = new Map<string, Definition>()
  /** Those with `defer: false`, which `refresh` runs again. */
  private readonly eager = new Map<string, Conditional>()
  private readonly running = new Map<string, Promise<boolean>>()

  constructor(
    private readonly reporter: Reporter,
    resolver: Resolver,
  ) {
    super(resolver)
  }

  definition(name: string): Definition | undefined {
    return this.definitions.get(name)
  }

  names(): Iterable<string> {
    return this.definitions.keys()
  }

  set(name: string, conditional: Conditional, options: ConditionalOptions = true): void {
    const defer = typeof options === 'object' ? (options?.defer ?? true) : options
    assertName(name, "A conditional's name")
    if (typeof conditional !== 'function') {
      const problem = `The conditional ${show(name)} must be a function, not ${show(conditional)}.`
      throw new InvalidInputError('INVALID_INPUT', problem)
    }
    this.eager.delete(name)
    this.running.delete(name)
    if (defer) {
      const definition: Definition = {
        standalone: false,
        test: (context, check) =>
          check.once(definition, () => this.call(name, conditional, context, check.scope.request)),
      }
      return this.define(name, definition)
    }
    this.eager.set(name, conditional)
    this.runNow(name, conditional)
    const first = this.running.get(name)
    if (first)
      this.define(name, { standalone: false, test: (_context, check) => check.once(first, () => first) })
  }

  /** Resolves when those with `defer: false` have their values. */
  async settled(): Promise<void> {
    await Promise.all(this.running.values())
  }

  /** An async one keeps its old value until the new one is there. */
  refresh(): Promise<void> {
    for (const [name, conditional] of this.eager) this.runNow(name, conditional)
    return this.settled()
  }

  private runNow(name: string, conditional: Conditional): void {
    const decided = (active: boolean): Definition => ({ test: active ? ALWAYS : NEVER, standalone: true })
    const failed = (error: unknown): Definition => {
      this.reporter.checkFailed(name, error)
      return { ...decided(false), problem: messageOf(error) }
    }
    this.running.delete(name)
    try {
      const result = this.call(name, conditional, NO_CONTEXT, undefined)
      if (typeof result === 'boolean') return this.define(name, decided(result))
      const running: Promise<boolean> = result.then(decided, failed).then((definition) => {
        if (this.running.get(name) === running && this.running.delete(name)) this.define(name, definition)
        return result.catch(() => false)
      })
      this.running.set(name, running)
    } catch (error) {
      this.define(name, failed(error))
    }
  }

  private call(name: string, conditional: Conditional, context: ToggleContext, request: unknown) {
    const parse = (value: unknown) => {
      const active = parseBooleanOrNull(value)
      if (active === null) {
        this.reporter.warnOnce(
          `The conditional ${show(name)} is off when it gives what is not a boolean, or a word for one.`,
        )
      }
      return active === true
    }
    const result = conditional(context, request)
    return isThenable(result) ? Promise.resolve(result).then(parse) : parse(result)
  }

  private define(name: string, definition: Definition): void {
    this.definitions.set(name, definition)
    this.changed(name)
  }
}
