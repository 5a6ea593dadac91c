import type { Chain } from '../chain/chain.js'
import type { Link } from '../chain/link.js'
import type { Basis, Route } from '../chain/route.js'
import type { ToggleContext } from '../context/context.js'
import { Answer, Answers } from './answer.js'
import { Inquiry, Pending, type Outcome, type Subject } from './inquiry.js'
import type { ScopeState } from './scope-state.js'

/** The answers for one context. Each is remembered, which holds a scope steady and keeps `requires` linear in cost. */
export class Evaluation extends Answers implements Subject {
  /** Set while the context itself is still to come. */
  pending: Pending | undefined = undefined
  /** What conditionals have given. It outlives `forget`, because a write changes none of that. */
  calls: Map<object, Outcome> | undefined = undefined

  constructor(
    readonly chain: Chain,
    public context: ToggleContext,
    readonly scope: ScopeState,
  ) {
    super()
  }

  /** Never throws: a failure is off. */
  answer(route: Route): Answer {
    const answer = this.probe(route)
    answer.given = true
    return answer
  }

  /** The same, where the application is not told. */
  probe(route: Route): Answer {
    const known = this.find(route)
    if (known) return known
    const active = route.askFirst || this.pending ? undefined : route.decide(this.context)
    if (active !== undefined) return this.keep(route, new Answer(active, route.basis as Basis))
    const answer = new Inquiry(this).answer(route)
    return answer.basis.failure?.cause instanceof Pending ? answer : this.keep(route, answer)
  }

  /** What one provider says, whatever the others do. Undefined if it lacks the name. Not remembered. */
  answerFrom(link: Link, name: string): Answer | undefined {
    const answer = new Inquiry(this).answerFrom(link, name)
    return answer.basis.link || answer.basis.failure || answer.basis.unread ? answer : undefined
  }
}
