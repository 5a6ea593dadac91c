import type { Link, Path } from '../chain/route.js'

export interface Failure {
  cause: unknown
}

/**
 * What the chain said about one name, for one context. A class, and linked rather than listed, because V8 may decide
 * to make every later object or array of a literal in its old generation, which costs a request several microseconds.
 */
export class Answer {
  next: Answer | undefined = undefined

  constructor(
    readonly name: string,
    readonly active: boolean,
    /** Who decided; undefined when no provider defines the name. */
    readonly link: Link | undefined,
    /** The definitions that it was based on. A scope keeps these, so variants and explanations agree with it. */
    readonly path: Path,
    /** Steps of `requires` below it. */
    readonly height = 0,
    /** Why it is off without having been decided: a `Pending`, or what was thrown. */
    readonly failure?: Failure,
  ) {}
}

const FEW = 12

/** Answers by name. A request has only a few, and going through those costs less than making a `Map`. */
export class Answers {
  private first: Answer | undefined = undefined
  private size = 0
  private rest: Map<string, Answer> | undefined = undefined

  get(name: string): Answer | undefined {
    for (let answer = this.first; answer; answer = answer.next) if (answer.name === name) return answer
    return this.rest?.get(name)
  }

  *[Symbol.iterator](): Iterator<Answer> {
    for (let answer = this.first; answer; answer = answer.next) yield answer
    if (this.rest) yield* this.rest.values()
  }

  add(answer: Answer): void {
    if (this.size++ >= FEW) return void (this.rest ??= new Map()).set(answer.name, answer)
    answer.next = this.first
    this.first = answer
  }
}
