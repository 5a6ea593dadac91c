import { describeRules, LIMITS, validateConditions } from '@togglery/core'
import type { Conditions, ImportedFeature } from '@togglery/core'
import { nameProblem } from '@togglery/core/store'
import { messageOf } from '../command-error.js'
import { quote } from '../terminal/output.js'
import { counted } from '../transfer/counted.js'
import { inexactNumberIn } from '../transfer/json-text.js'
import { blocksOf, requires } from './logic.js'

/** Leaves a flag out. The message can follow "because". */
export class CannotCarry extends Error {}

export function cannot(reason: string): never {
  throw new CannotCarry(reason)
}

/** A field of a flag that is true, false or absent. Text such as "false" must not pass for true. */
export function isSet(value: unknown, field: string): boolean {
  if (value == null || typeof value === 'boolean') return value === true
  return cannot(`its ${quote(field)} is ${JSON.stringify(value)}, and not true or false`)
}

/** What a translator makes of a flag. What it leaves out is cleared, so that a second import leaves no old rule behind. */
export type Made = Omit<ImportedFeature, 'name' | 'description' | 'tags'> & {
  description?: unknown
  tags?: readonly unknown[] | undefined
}

export interface Moved {
  features: ImportedFeature[]
  leftOut: { name: string; reason: string }[]
  /** What the application must pass in the context. */
  attributes: string[]
  /** What else a team has to know before it switches. */
  notes: string[]
}

type Outcome = { feature: ImportedFeature; needs: string[]; height: number } | { reason: string }

export const blocksIn = ({ conditions = {}, rules = [] }: Pick<ImportedFeature, 'conditions' | 'rules'>) =>
  [conditions, ...rules.map(({ when }) => when)].flatMap((root) => [...blocksOf(root)])

function attributesOf(feature: ImportedFeature): string[] {
  const splits = (feature.rules ?? []).flatMap(({ serve }) =>
    typeof serve === 'object' && 'split' in serve ? (serve.by ?? []) : [],
  )
  const tested = blocksIn(feature).flatMap(({ custom = {}, user_ids, user_roles, rollout }) => [
    ...Object.keys(custom).map((attribute) => attribute.replace(/\.(length|\d+)$/, '')),
    ...(user_ids ? ['user_id'] : []),
    ...(user_roles ? ['role'] : []),
    ...(typeof rollout === 'object' ? [rollout.by ?? 'user_id'].flat() : []),
  ])
  const types = new Set(feature.grants?.map((entity) => ('type' in entity ? entity.type : '')))
  return [...splits, ...tested, ...[...types].map((type) => (type === 'user' ? 'user_id' : 'entities'))]
}

const depthOf = (value: unknown): number =>
  typeof value === 'object' && value !== null
    ? 1 + Object.values(value).reduce((most: number, inner) => Math.max(most, depthOf(inner)), 0)
    : 0

/** The store would refuse the whole import for any of these. Here they cost only their own flag. */
function checked(name: string, { description, tags, ...made }: Made): ImportedFeature {
  const { conditions = {}, rules = [], variants = [], offVariant = null } = made
  for (const text of [name, ...variants.map((variant) => variant.name)]) {
    const problem = nameProblem(text)
    if (problem) cannot(`a name ${problem}`)
  }
  if (variants.length > LIMITS.variants) cannot(`it has more than the limit of ${LIMITS.variants} variants`)
  if (Buffer.byteLength(JSON.stringify(variants)) > LIMITS.conditionsBytes)
    cannot('its values are larger than the limit of 1 MiB')
  if (variants.some(({ value }) => depthOf(value) >= LIMITS.conditionsDepth))
    cannot(`a value is nested ${LIMITS.conditionsDepth} deep or more`)
  if (inexactNumberIn([conditions, rules])) cannot('it tests a number that is too large to be exact')
  const [, broken] = /^for no one: (.*)\.$/s.exec(describeRules(rules)[0] ?? '') ?? []
  if (broken) cannot(`its rules would be refused. ${broken}`)
  return {
    ...made,
    name,
    conditions: validateConditions(conditions),
    rules,
    variants,
    offVariant,
    ...(typeof description === 'string' && {
      description: description.slice(0, LIMITS.textLength).replace(/[\0\p{Cs}]/gu, ''),
    }),
    ...(tags && {
      tags: tags
        .map((tag) => String(tag).trim())
        .filter((tag) => !nameProblem(tag))
        .slice(0, LIMITS.tags),
    }),
  }
}

function reasonOf(error: unknown): string {
  if (error instanceof CannotCarry) return error.message
  const message = messageOf(error).replace(/\.$/, '')
  return error instanceof TypeError || error instanceof RangeError
    ? `it does not have the shape of that system's flags (${message})`
    : `its rules would be refused. ${message}`
}

/** The features of one move. Each is made once, and one that needs another that is left out is left out too. */
export class Move {
  private readonly flags = new Map<string, () => Made>()
  private readonly outcomes = new Map<string, Outcome>()
  private readonly trail: string[] = []
  private readonly notes = new Set<string>()

  flag(name: string, make: () => Made): void {
    const twice = () => cannot('the file has it twice')
    this.flags.set(name, this.flags.has(name) ? twice : make)
  }

  /** Makes that flag now, for one that depends on it. */
  parent(name: string): ImportedFeature {
    return this.needed(name, this.flags.get(name) ?? (() => cannot('the file lacks it')))
  }

  /** A feature that stands for a part of the source, such as a segment. It is imported if a flag requires it. */
  part(name: string, make: () => Made): string {
    if (this.flags.has(name)) cannot(`it needs a feature named ${quote(name)}, and a flag has that name`)
    return this.needed(name, make).name
  }

  segment(key: string, make: () => Made): Conditions {
    return requires(this.part(`segment.${key}`, () => ({ enabled: true, tags: ['segment'], ...make() })))
  }

  note(text: string): void {
    this.notes.add(text)
  }

  /** Our name for an attribute. Togglery reads `user_id` and `userId` as the user's id, whatever they were there. */
  attribute(name: string, ownId: string | undefined, taken: ReadonlySet<string> = new Set()): string {
    if (name === ownId) return 'user_id'
    const [first = ''] = name.split('.')
    if (!['user_id', 'userId', 'entities'].includes(first) && !taken.has(first)) return name
    this.note(`The attribute ${quote(first)} means something else here. Pass it as ${quote(`own_${first}`)}.`)
    return `own_${name}`
  }

  async finish(): Promise<Moved> {
    const leftOut: Moved['leftOut'] = []
    const carried = new Map<string, ImportedFeature>()
    const carry = (name: string) => {
      const outcome = this.outcomes.get(name)
      if (carried.has(name) || !outcome || 'reason' in outcome) return
      carried.set(name, outcome.feature)
      outcome.needs.forEach(carry)
    }
    await counted('Translating', 'flag', [...this.flags], ([name, make]) => {
      const outcome = this.outcome(name, make)
      if ('reason' in outcome) leftOut.push({ name, reason: outcome.reason })
      else carry(name)
    })
    const features = [...carried.values()]
    const attributes = [...new Set(features.flatMap(attributesOf))].sort()
    return { features, leftOut, attributes, notes: [...this.notes] }
  }

  private needed(name: string, make: () => Made): ImportedFeature {
    if (this.trail.includes(name)) cannot(`its prerequisites lead round in a cycle through ${quote(name)}`)
    if (this.trail.length > LIMITS.requiresDepth) cannot('its chain of prerequisites is too long')
    const outcome = this.outcome(name, make)
    if ('feature' in outcome) return outcome.feature
    const cause = outcome.reason.replace(/^it needs ".*?", which is left out because /, '')
    return cannot(`it needs ${quote(name)}, which is left out because ${cause}`)
  }

  private outcome(name: string, make: () => Made): Outcome {
    let outcome = this.outcomes.get(name)
    if (outcome) return outcome
    this.trail.push(name)
    try {
      const feature = checked(name, make())
      const needs = blocksIn(feature)
        .flatMap((block) => block.requires ?? [])
        .map((required) => (typeof required === 'string' ? required : required.name))
      const height = needs.reduce((most, need) => {
        const other = this.outcomes.get(need)
        return Math.max(most, other && 'height' in other ? other.height + 1 : 1)
      }, 0)
      if (height >= LIMITS.requiresDepth) cannot('its chain of prerequisites is too long')
      outcome = { feature, needs, height }
    } catch (error) {
      outcome = { reason: reasonOf(error) }
    }
    this.trail.pop()
    this.outcomes.set(name, outcome)
    return outcome
  }
}
