import type { Link, Path } from './route.js'

export interface Failure {
  cause: unknown
}

/** What the chain said about one name, for one context. */
export interface Answer {
  readonly name: string
  readonly active: boolean
  /** Who decided; undefined when no provider defines the name. */
  readonly link: Link | undefined
  /** The definitions that it was based on. A scope keeps these, so variants and explanations agree with it. */
  readonly path: Path
  /** Steps of `requires` below it. */
  readonly height: number
  /** Why it is off without having been decided: a `Pending`, or what was thrown. */
  readonly failure: Failure | undefined
}

const FEW = 12

/** Answers by name. A request has only a few, and going through those costs less than making a `Map`. */
export class Answers {
  private readonly first: Answer[] = []
  private rest: Map<string, Answer> | undefined = undefined

  get(name: string): Answer | undefined {
    const { first } = this
    for (let index = 0; index < first.length; index++) if (first[index]?.name === name) return first[index]
    return this.rest?.get(name)
  }

  all(): Answer[] {
    return [...this.first, ...(this.rest?.values() ?? [])]
  }

  add(answer: Answer): void {
    if (this.first.length < FEW) this.first.push(answer)
    else (this.rest ??= new Map()).set(answer.name, answer)
  }
}
