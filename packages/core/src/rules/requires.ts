import { InvalidConditionsError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { isRecord } from '../values/json.js'
import { show } from '../values/show.js'
import type { Conditions } from './conditions.js'

/** Every name under a `requires`, at any depth. Takes conditions that may be broken. */
export function requiredNames(conditions: unknown, found: string[] = [], depth = 1): string[] {
  if (!isRecord(conditions) || depth > LIMITS.conditionsDepth) return found
  const { requires, any, all, not } = conditions
  if (Array.isArray(requires)) for (const name of requires) if (typeof name === 'string') found.push(name)
  if (any ?? all ?? not) for (const inner of [any, all, not].flat()) requiredNames(inner, found, depth + 1)
  return found
}

/** The same conditions, requiring `to` wherever they required `from`. */
export function renameRequired(conditions: Conditions, from: string, to: string): Conditions {
  if (!isRecord(conditions)) return conditions
  const { requires, any, all, not }: Conditions = conditions
  const rename = (inner: Conditions) => renameRequired(inner, from, to)
  return {
    ...conditions,
    ...(Array.isArray(requires) && { requires: requires.map((name: string) => (name === from ? to : name)) }),
    ...(Array.isArray(any) && { any: any.map(rename) }),
    ...(Array.isArray(all) && { all: all.map(rename) }),
    ...(not && { not: rename(not) }),
  }
}

/** A feature's own keys win. One that the defaults require cannot require itself, so it skips that default. */
export function withDefaults(
  name: string,
  conditions: Conditions,
  defaults: Conditions | undefined,
): Conditions {
  if (!defaults) return conditions
  const applying = Object.entries(defaults).filter(
    ([key, value]) => !requiredNames({ [key]: value }).includes(name),
  )
  return { ...Object.fromEntries(applying), ...conditions }
}

export function dependantsOf(name: string, graph: ReadonlyMap<string, readonly string[]>): string[] {
  return [...graph]
    .filter(([other, required]) => other !== name && required.includes(name))
    .map(([other]) => other)
}

/** Steps in the longest chain from `name`. Refuses a cycle, and a chain beyond the limit. */
function longestChain(
  name: string,
  next: (name: string) => readonly string[],
  known: Map<string, number>,
  trail: string[] = [],
): number {
  if (trail.includes(name)) {
    const cycle = [...trail.slice(trail.indexOf(name)), name].map((step) => show(step)).join(' → ')
    throw new InvalidConditionsError(
      'requires',
      `that would make a cycle: ${cycle}. Remove one of its steps.`,
    )
  }
  let steps = known.get(name)
  if (steps !== undefined) return steps
  if (trail.length > LIMITS.requiresDepth) return Infinity
  steps = 0
  for (const step of next(name))
    steps = Math.max(steps, 1 + longestChain(step, next, known, [...trail, name]))
  known.set(name, steps)
  return steps
}

/** Refuses a cycle or an overlong chain through any of the changed features. */
export function assertSoundRequires(graph: ReadonlyMap<string, readonly string[]>, changed: string[]): void {
  const dependants = new Map<string, string[]>()
  for (const [name, required] of graph) {
    for (const step of required) {
      if (!dependants.get(step)?.push(name)) dependants.set(step, [name])
    }
  }
  const below = new Map<string, number>()
  const above = new Map<string, number>()
  for (const name of changed) {
    const down = longestChain(name, (step) => graph.get(step) ?? [], below)
    if (down + longestChain(name, (step) => dependants.get(step) ?? [], above) > LIMITS.requiresDepth) {
      const problem = `the chain through ${show(name)} is longer than the limit of ${LIMITS.requiresDepth} steps.`
      throw new InvalidConditionsError('requires', problem)
    }
  }
}
