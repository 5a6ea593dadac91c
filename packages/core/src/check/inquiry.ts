import type { Chain } from '../chain/chain.js'
import type { Link } from '../chain/link.js'
import { basisOf, type Basis, type Route } from '../chain/route.js'
import type { ToggleContext } from '../context/context.js'
import type { ScopeData } from '../context/scope-data.js'
import { messageOf } from '../errors.js'
import { CompiledFeature } from '../features/compiled-feature.js'
import type { CheckState, Definition } from '../features/definition.js'
import { LIMITS } from '../limits.js'
import { IndexedProvider } from '../providers/indexed-provider.js'
import { show } from '../values/show.js'
import { isThenable } from '../values/thenable.js'
import { Answer, type Answers } from './answer.js'
import type { ScopeState } from './scope-state.js'
import { variantOf } from './variant.js'

/** Thrown through the rules when an answer hangs on a promise, so that not even a `not` can turn it into on. */
export class Pending {
  constructor(
    readonly promise: Promise<unknown>,
    readonly on: 'conditional' | 'context',
  ) {}
}

export type Outcome = boolean | { cause: unknown }

/** Whom an inquiry is about, and what is known of them so far. */
export interface Subject extends Answers {
  readonly chain: Chain
  readonly context: ToggleContext
  readonly scope: ScopeState
  readonly pending: Pending | undefined
  calls: Map<object, Outcome> | undefined
}

/** A custom provider being asked about a name, and what a provider that it wraps has said meanwhile. */
interface Question {
  inquiry: Inquiry
  inner?: Pick<Basis, 'definition' | 'wrapped' | 'height'> & { active: boolean }
}

/** `resolve` has no argument that could carry it through the user's code. It is synchronous, so this one will do. */
let question: Question | undefined

/** The inquiry on whose behalf a custom provider is running now. */
export const openInquiry = () => question?.inquiry

class ProviderFailure extends Error {
  constructor(
    readonly link: Link,
    problem: string,
    cause?: unknown,
  ) {
    super(`the provider ${show(link.name)} ${problem}`, { cause })
  }
}

/** The long way to one answer: through overrides, custom providers, conditionals and prerequisites. */
export class Inquiry implements CheckState {
  /** The names whose `requires` are being followed. */
  private trail: string[] | undefined = undefined
  private height = 0
  private variants: Map<string, string | undefined> | undefined = undefined

  constructor(
    private readonly subject: Subject,
    /** Whose definition is being tested, if a driver wraps it. */
    private within?: Basis['wrapped'],
  ) {}

  get scope(): ScopeData {
    return this.subject.scope
  }

  /** Never throws: a failure is reported, and off. */
  answer({ basis, askFirst }: Pick<Route, 'basis' | 'askFirst'>): Answer {
    const planned = basis as Basis
    try {
      if (this.subject.pending) throw this.subject.pending
      return this.decide(planned, askFirst)
    } catch (cause) {
      if (!(cause instanceof Pending)) this.subject.chain.reporter.checkFailed(planned.name, cause)
      const link = cause instanceof ProviderFailure ? cause.link : planned.link
      return new Answer(false, basisOf(planned.name, { ...planned, link, failure: { cause } }))
    }
  }

  /** As if the chain held that provider alone. Prerequisites still go through all of it. */
  answerFrom(link: Link, name: string): Answer {
    const { provider, served } = link
    const indexed = provider instanceof IndexedProvider
    const definition = indexed ? provider.definition(name) : undefined
    const unread = !definition && served.some(({ store }) => store.unread) ? link : undefined
    const basis = basisOf(name, { link: definition && link, definition, unread })
    if (indexed && !definition) return new Answer(false, basis)
    return this.answer({ basis, askFirst: indexed ? undefined : [link] })
  }

  /** For a driver that wraps `provider`, and is being asked now. */
  resolveWrapped(given: IndexedProvider, name: string, context: ToggleContext): boolean | undefined {
    const { standIn } = this.subject.chain
    const provider = standIn?.[0] === given ? standIn[1] : given
    const definition = provider.definition(name)
    if (!definition) return undefined
    const asked = question
    const wrapped = { provider, context }
    const active = this.test(definition, wrapped)
    if (asked) asked.inner = { definition, wrapped, height: this.height, active }
    return active
  }

  isOn(name: string): boolean {
    return this.follow(name).active
  }

  variantOf(name: string): string | undefined {
    const { active, basis, variant } = this.follow(name)
    if (!active || variant) return variant?.name
    const variants = (this.variants ??= new Map<string, string | undefined>())
    if (!variants.has(name)) {
      const { chain, context, scope } = this.subject
      const { within, height } = this
      // Its ordered rules may have prerequisites of their own.
      this.trail?.push(name)
      this.within = basis.wrapped
      try {
        variants.set(name, variantOf(chain, basis, context, scope, this, undefined)?.name)
      } finally {
        this.trail?.pop()
        this.within = within
        this.height = height
      }
    }
    return variants.get(name)
  }

  /** The answer for a prerequisite. One that cannot be known throws. */
  private follow(name: string): Answer {
    const { subject, height } = this
    const trail = (this.trail ??= [])
    const route = subject.chain.route(name)
    let answer = subject.find(route)
    if (answer?.basis.failure) throw answer.basis.failure.cause
    if (trail.includes(name)) throw new Error(`its "requires" lead round in a cycle through ${show(name)}`)
    if (trail.length + (answer?.basis.height ?? 0) >= LIMITS.requiresDepth) {
      throw new Error(`its "requires" are deeper than the limit of ${LIMITS.requiresDepth} steps`)
    }
    trail.push(name)
    try {
      answer ??= subject.keep(route, this.decide(route.basis as Basis, route.askFirst))
      if (!answer.basis.link) answer = this.hiddenByWrapper(name) ?? answer
    } finally {
      trail.pop()
    }
    // Off for want of a usable rule is no ground for a `not` to let anyone in.
    const { link, definition, unread } = answer.basis
    if (definition?.problem) throw new Error(`it requires ${show(name)}, which is broken`)
    if (!link && unread) throw new Error(`it requires ${show(name)}, and a store has not been read yet`)
    this.height = Math.max(height, answer.basis.height + 1)
    return answer
  }

  once(key: object, call: () => boolean | Promise<boolean>): boolean {
    const calls = (this.subject.calls ??= new Map<object, Outcome>())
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

  private decide(basis: Basis, askFirst: readonly Link[] | undefined): Answer {
    if (askFirst) {
      for (const link of askFirst) {
        const answer = this.ask(link, basis)
        if (answer) return answer
      }
    }
    if (!basis.definition) return new Answer(false, basis)
    const active = this.test(basis.definition, undefined)
    const { height } = this
    return new Answer(active, height === 0 ? basis : basisOf(basis.name, { ...basis, height }))
  }

  private test(definition: Definition, wrapped: Basis['wrapped']): boolean {
    const { within } = this
    this.within = wrapped
    this.height = 0
    try {
      return definition.test(wrapped?.context ?? this.subject.context, this)
    } finally {
      this.within = within
    }
  }

  private ask(link: Link, { name, stored, unread }: Basis): Answer | undefined {
    const { context, scope, chain } = this.subject
    const outer = question
    const asked: Question | undefined = (question = link.perRequest ? undefined : { inquiry: this })
    let active: unknown
    try {
      active = link.provider.resolve(name, context, scope)
    } catch (cause) {
      throw cause instanceof Pending ? cause : new ProviderFailure(link, `failed: ${messageOf(cause)}`, cause)
    } finally {
      question = outer
    }
    if (active === undefined) return undefined
    if (typeof active !== 'boolean') {
      if (isThenable(active)) active.then(undefined, () => {})
      throw new ProviderFailure(link, `must answer true, false or undefined at once, not ${show(active)}`)
    }
    if (link.perRequest) scope.overridden()
    // A wrapper that passes on what it was told has decided by that definition.
    const inner = asked?.inner?.active === active ? asked.inner : undefined
    return new Answer(
      active,
      basisOf(name, {
        ...inner,
        link,
        stored: inner?.definition instanceof CompiledFeature ? inner.definition : stored,
        unread: unread && chain.links.indexOf(unread) < chain.links.indexOf(link) ? unread : undefined,
      }),
    )
  }

  /** A wrapper may rename or hide toggles, which its store's own features still require by their stored names. */
  private hiddenByWrapper(name: string): Answer | undefined {
    const { within } = this
    const definition = within?.provider.definition(name)
    if (!definition) return undefined
    const active = this.once(definition, () => this.test(definition, within))
    return new Answer(active, basisOf(name, { definition, height: this.height }))
  }
}
