import type { ToggleContext } from '../context/context.js'
import { messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import type { CheckState } from '../providers/indexed-provider.js'
import type { ScopeData } from '../providers/provider.js'
import { show } from '../values/show.js'
import { Answer, Answers, type Failure } from './answer.js'
import type { Chain } from '../chain/chain.js'
import type { Link, Path, Route, Shortcut } from '../chain/route.js'

/** Thrown through the rules when an answer hangs on a promise, so that not even a `not` can turn it into on. */
export class Pending {
  constructor(
    readonly promise: Promise<unknown>,
    readonly on: 'conditional' | 'context',
  ) {}
}

export interface EvaluationScope extends ScopeData {
  /** Told when a request's own override decides. */
  overridden(): void
  readonly hasOverrides: boolean
}

/** Answers for one context. It remembers each, which is what keeps the cost of `requires` linear. */
export class Evaluation implements CheckState {
  private answers = new Answers()
  private calls: Map<object, boolean | Failure> | undefined = undefined
  /** The names whose `requires` are being followed. */
  private trail: string[] | undefined = undefined
  private height = 0

  constructor(
    private readonly chain: Chain,
    readonly context: ToggleContext,
    readonly scope: EvaluationScope,
    /** Set while the context itself is still to come. */
    readonly pending?: Pending,
  ) {}

  /** Never throws: a failure is off. */
  answer(route: Route): Answer {
    const known = this.answers.get(route.name)
    if (known) return known
    const path = route.path as Path
    // A conditional may itself check toggles, in the middle of another name's prerequisites.
    const { trail, height } = this
    this.trail = undefined
    const answer = this.attempt(route.name, path)
    this.trail = trail
    this.height = height
    if (!(answer.failure?.cause instanceof Pending)) this.answers.add(answer)
    return answer
  }

  /** The same as `answer`, for a route whose shortcut nothing in the request can override. It may throw. */
  answerQuickly(name: string, path: Path, shortcut: Shortcut): Answer {
    let answer = this.answers.get(name)
    if (answer) return answer
    const active = typeof shortcut === 'function' ? shortcut(this.context) : shortcut === true
    this.answers.add((answer = new Answer(name, active, path.link, path)))
    return answer
  }

  /** What one provider says, whatever the others do. Not remembered. */
  answerFrom(link: Link, name: string, definition: Path['definition']): Answer {
    const askFirst = definition ? [] : [link]
    return this.attempt(name, { askFirst, link: definition && link, definition, stored: undefined })
  }

  isOn(name: string): boolean {
    const trail = (this.trail ??= [])
    let answer = this.answers.get(name)
    if (answer?.failure) throw answer.failure.cause
    if (trail.includes(name)) throw new Error(`its "requires" lead round in a cycle through ${show(name)}`)
    if (trail.length + (answer?.height ?? 0) >= LIMITS.requiresDepth) {
      throw new Error(`its "requires" are deeper than the limit of ${LIMITS.requiresDepth} steps`)
    }
    const { height } = this
    if (!answer) {
      trail.push(name)
      try {
        answer = this.decide(name, this.chain.route(name).path as Path)
      } finally {
        trail.pop()
      }
      this.answers.add(answer)
    }
    // Off for want of a usable rule is no ground for a `not` to let anyone in.
    if (answer.link === answer.path.link && answer.path.definition?.problem) {
      throw new Error(`it requires ${show(name)}, which is broken`)
    }
    this.height = Math.max(height, answer.height + 1)
    return answer.active
  }

  once(key: object, call: () => boolean | Promise<boolean>): boolean {
    const calls = (this.calls ??= new Map<object, boolean | Failure>())
    if (!calls.has(key)) {
      const keep = (active: boolean) => calls.set(key, active)
      const fail = (cause: unknown) => calls.set(key, { cause })
      try {
        const called = call()
        if (typeof called === 'boolean') keep(called)
        else fail(new Pending(called.then(keep, fail), 'conditional'))
      } catch (cause) {
        fail(cause)
      }
    }
    const result = calls.get(key)
    if (typeof result === 'boolean') return result
    throw result?.cause
  }

  /** The defined names that it has answered. */
  answered(): string[] {
    return [...this.answers].flatMap(({ name, link }) => (link ? name : []))
  }

  /** Conditionals keep their results: a write changes none of those. */
  forgetAnswers(): void {
    this.answers = new Answers()
  }

  private attempt(name: string, path: Path): Answer {
    try {
      if (this.pending) throw this.pending
      return this.decide(name, path)
    } catch (cause) {
      if (!(cause instanceof Pending)) this.chain.reporter.checkFailed(name, cause)
      const link = cause instanceof ProviderFailure ? cause.link : path.link
      return new Answer(name, false, link, path, 0, { cause })
    }
  }

  private decide(name: string, path: Path): Answer {
    for (const link of path.askFirst) {
      const active = this.ask(link, name)
      if (active === undefined) continue
      if (link.perRequest) this.scope.overridden()
      return new Answer(name, active, link, path)
    }
    this.height = 0
    const active = path.definition?.test(this.context, this) ?? false
    return new Answer(name, active, path.link, path, this.height)
  }

  private ask(link: Link, name: string): boolean | undefined {
    let said: unknown
    try {
      said = link.provider.resolve(name, this.context, this.scope)
    } catch (cause) {
      throw new ProviderFailure(link, `failed: ${messageOf(cause)}`, cause)
    }
    if (typeof said === 'boolean' || said === undefined) return said
    if (said instanceof Promise) said.catch(() => {})
    throw new ProviderFailure(link, `must answer true, false or undefined at once, not ${show(said)}`)
  }
}

class ProviderFailure extends Error {
  constructor(
    readonly link: Link,
    problem: string,
    cause?: unknown,
  ) {
    super(`the provider ${show(link.name)} ${problem}`, { cause })
  }
}
