import { messageOf, ToggleError } from '../errors.js'
import { show } from '../values/show.js'
import { isThenable } from '../values/thenable.js'
import type { ToggleEvents } from './events.js'

/** The part of pino that Togglery uses. */
export interface Logger {
  info?(details: object, message: string): void
  warn(details: object, message: string): void
  error(details: object, message: string): void
}

export const consoleLogger: Logger = {
  // Standard output may be a program's result.
  info: (_details, message) => console.warn('[togglery] %s', message),
  warn: (_details, message) => console.warn('[togglery] %s', message),
  error: (_details, message) => console.error('[togglery] %s', message),
}

const QUIET_MS = 60_000
const LINES_PER_QUIET = 20

type Listeners = { [Name in keyof ToggleEvents]: readonly ((event: ToggleEvents[Name]) => unknown)[] }

/** Tells listeners everything, and the log each thing once a minute at most. */
export class Reporter {
  readonly listeners: Listeners = { change: [], error: [], evaluation: [] }
  private readonly warned = new Set<string>()
  private readonly doubted = new Map<string, Set<string>>()
  private readonly emitting = new Set<keyof ToggleEvents>()
  /** By kind, so that many broken features cannot silence an outage. */
  private readonly logged = new Map<string, Set<string>>()
  private loggedSince = -Infinity

  constructor(private readonly logger: () => Logger) {}

  on<Name extends keyof ToggleEvents>(
    name: Name,
    listener: (event: ToggleEvents[Name]) => unknown,
  ): () => void {
    const listeners = this.listeners as Record<Name, readonly (typeof listener)[]>
    listeners[name] = [...listeners[name], listener]
    return () => void (listeners[name] = listeners[name].filter((other) => other !== listener))
  }

  /** A listener that fails stops neither the others nor the check or write that it heard of. */
  emit<Name extends keyof ToggleEvents>(name: Name, event: ToggleEvents[Name]): void {
    const failed = (cause: unknown) => {
      const error = new ToggleError('LISTENER_FAILED', `A "${name}" listener failed: ${messageOf(cause)}`, {
        cause,
      })
      if (name === 'error') this.log(error, name)
      else this.error(error, name)
    }
    // A listener may check toggles, and would hear of its own checks without end.
    if (this.emitting.has(name)) return
    if (name !== 'change') this.emitting.add(name)
    for (const listener of this.listeners[name]) {
      try {
        const result = listener(event)
        if (isThenable(result)) result.then(undefined, failed)
      } catch (cause) {
        failed(cause)
      }
    }
    this.emitting.delete(name)
  }

  /** `subject` tells apart the errors of one code that each deserve a line. */
  error(error: ToggleError, subject = ''): void {
    this.log(error, subject)
    this.emit('error', error)
  }

  checkFailed(name: string, cause: unknown): void {
    const message = `The toggle ${show(name)} is off, because its check failed: ${messageOf(cause)}`
    this.error(new ToggleError('CHECK_FAILED', message, { cause }), name)
  }

  info(message: string): void {
    if (this.isDue('info', message)) this.logger().info?.({}, message)
  }

  warn(message: string): void {
    if (this.isDue('warn', message)) this.logger().warn({}, message)
  }

  warnOnce(message: string): void {
    if (this.warned.has(message)) return
    this.warned.add(message)
    this.logger().warn({}, message)
  }

  /** Says once, for that toggle and problem, why an answer may be wrong. Visitors can make up names, so it is paced. */
  doubt(name: string, problem: string): void {
    if (this.doubted.get(problem)?.has(name) || !this.isDue('doubt', `${show(name)} ${problem}`)) return
    this.doubted.set(problem, (this.doubted.get(problem) ?? new Set<string>()).add(name))
    this.logger().warn({}, `The answer for ${show(name)} may be wrong. ${problem}`)
  }

  private log(error: ToggleError, subject: string): void {
    if (this.isDue(error.code, show(subject)))
      this.logger().error({ err: error, code: error.code }, error.message)
  }

  private isDue(kind: string, key: string): boolean {
    const now = performance.now()
    if (now - this.loggedSince > QUIET_MS) {
      this.logged.clear()
      this.loggedSince = now
    }
    const keys = this.logged.get(kind) ?? new Set()
    if (keys.has(key) || keys.size >= LINES_PER_QUIET) return false
    this.logged.set(kind, keys.add(key))
    return true
  }
}
