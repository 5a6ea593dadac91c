import { InvalidConditionsError } from '../errors.js'
import { LIMITS } from '../limits.js'
import { isRecord } from '../values/json.js'
import { show } from '../values/show.js'
import { blocksOf, type Conditions, type RequiredVariant } from './conditions.js'
import type { OrderedRule } from './ordered.js'

const nameOf = (required: unknown) => (isRecord(required) ? required.name : required)

/** Every entry of a `requires`, at any depth, in conditions and ordered rules that may be broken. */
export function requirements(conditions: unknown, rules?: unknown): (string | RequiredVariant)[] {
  const whens = Array.isArray(rules) ? rules.map((rule: Partial<OrderedRule> | null) => rule?.when) : []
  return [conditions, ...whens]
    .flatMap((root) => blocksOf(root))
    .flatMap(([{ requires }]) => (Array.isArray(requires) ? requires : []) as (string | RequiredVariant)[])
    .filter((required) => typeof nameOf(required) === 'string')
}

export function requiredNames(conditions: unknown, rules?: unknown): string[] {
  return requirements(conditions, rules).map(nameOf) as string[]
}

function renameIn(conditions: Conditions, from: string, to: string): Conditions {
  if (!isRecord(conditions)) return conditions
  const { requires, any, all, not }: Conditions = conditions
  const rename = (inner: Conditions) => renameIn(inner, from, to)
  const renameOne = (required: string | RequiredVariant) =>
    nameOf(required) !== from ? required : typeof required === 'string' ? to : { ...required, name: to }
  return {
    ...conditions,
    ...(Array.isArray(requires) && { requires: requires.map(renameOne) }),
    ...(Array.isArray(any) && { any: any.map(rename) }),
    ...(Array.isArray(all) && { all: all.map(rename) }),
    ...(not && { not: rename(not) }),
  }
}

/** The same feature, requiring `to` wherever it required `from`. */
export function renameRequired<Holder extends { conditions: Conditions; rules?: OrderedRule[] }>(
  feature: Holder,
  from: string,
  to: string,
): Holder {
  const { conditions, rules } = feature
  return {
    ...feature,
    conditions: renameIn(conditions, from, to),
    ...(Array.isArray(rules) && {
      rules: rules.map((rule) => (isRecord(rule) ? { ...rule, when: renameIn(rule.when, from, to) } : rule)),
    }),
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
