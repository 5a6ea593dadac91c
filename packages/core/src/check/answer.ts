import type { Basis, Route } from '../chain/route.js'
import type { Variant } from '../rules/variants.js'

/**
 * What the chain said about one name, for one context. A class, and linked rather than listed, because V8 may decide
 * to make every later object or array of a literal in its old generation, which costs a request several microseconds.
 */
export class Answer {
  /** The answer that was given before this one. */
  next: Answer | undefined = undefined
  /** False while it has only been needed on the way: as a prerequisite, or by `settle`. */
  given = false
  /** Once it has been asked for. */
  variant: Variant | undefined = undefined

  constructor(
    readonly active: boolean,
    readonly basis: Basis,
  ) {}
}

const FEW = 24

/** Answers by name. A request has only a few, and listing those costs less than making a `Map`. */
export class Answers {
  private last: Answer | undefined = undefined
  /** The marks of all their routes. Most names are asked once, and then nothing has to be searched. */
  private marks = 0
  private size = 0
  private rest: Map<string, Answer> | undefined = undefined

  find(route: Route): Answer | undefined {
    if ((this.marks & route.mark) === 0) return undefined
    for (let answer = this.last; answer; answer = answer.next)
      if (answer.basis.name === route.name) return answer
    return this.rest?.get(route.name)
  }

  keep(route: Route, answer: Answer): Answer {
    this.marks |= route.mark
    if (this.size++ < FEW) {
      answer.next = this.last
      this.last = answer
    } else (this.rest ??= new Map()).set(route.name, answer)
    return answer
  }

  /** The defined names among them. */
  names(): string[] {
    return this.all().flatMap(({ basis }) => (basis.link ? basis.name : []))
  }

  /** Keeps only those that were given. */
  forgetUngiven(): void {
    const given = this.all().filter((answer) => answer.given)
    this.last = undefined
    this.size = FEW
    this.rest = new Map(given.map((answer) => [answer.basis.name, answer]))
  }

  private all(): Answer[] {
    const answers = [...(this.rest?.values() ?? [])]
    for (let answer = this.last; answer; answer = answer.next) answers.push(answer)
    return answers
  }

  forget(): void {
    this.last = this.rest = undefined
    this.marks = this.size = 0
  }
}
