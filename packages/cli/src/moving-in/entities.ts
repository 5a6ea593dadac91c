import type { Entity } from '@togglery/core'
import { nameProblem } from '@togglery/core/store'
import { cannot } from './move.js'

/** `App\Models\TeamMember` and `Admin::TeamMember` are both `team_member`. */
export const typeOfClass = (name: string): string =>
  name
    .replace(/^.*(\\|::)/, '')
    .replace(/(?<=[a-z\d])[A-Z]/g, '_$&')
    .toLowerCase()

/** Makes entities, and sees to it that two classes of the source never become one type unasked. */
export function entityMaker(given: Record<string, string> = {}): (className: string, id: string) => Entity {
  const classes = new Map<string, string>()
  return (className, id) => {
    const named = Object.hasOwn(given, className) ? given[className] : undefined
    const type = named ?? typeOfClass(className)
    const problem = nameProblem(type) ?? nameProblem(id)
    if (problem) cannot(`an id or its type ${problem}`)
    if (named) return { type, id }
    const earlier = classes.get(type) ?? className
    if (earlier !== className)
      cannot(
        `${earlier} and ${className} would both be "${type}". Say what each is with --entity-type CLASS=TYPE`,
      )
    classes.set(type, className)
    return { type, id }
  }
}
