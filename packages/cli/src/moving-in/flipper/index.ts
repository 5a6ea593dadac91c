import { validateConditions, type Conditions, type Entity } from '@togglery/core'
import { entityTypesOf } from '../../transfer/read-store.js'
import { jsonObject } from '../../arguments.js'
import { CommandError } from '../../command-error.js'
import { quote } from '../../terminal/output.js'
import { entityMaker } from '../entities.js'
import { ALWAYS, any, NEVER } from '../logic.js'
import { cannot, type Made } from '../move.js'
import { fieldOf, hasMemberWith, type System } from '../system.js'
import { expressionOf, shareOfActors, type Setting } from './expressions.js'

export interface Gates {
  boolean?: unknown
  actors?: string[] | null
  groups?: string[] | null
  percentage_of_actors?: unknown
  percentage_of_time?: unknown
  expression?: unknown
}

type Listed = { key: string; gates: { key: string; value: unknown }[] }

function gatesIn(document: unknown): Map<string, Gates> {
  const features = fieldOf(document, 'features') ?? [document]
  if (!Array.isArray(features)) return new Map(Object.entries(features as Record<string, Gates>))
  const gatesOf = ({ gates }: Listed) => Object.fromEntries(gates.map(({ key, value }) => [key, value]))
  return new Map((features as Listed[]).map((feature) => [feature.key, gatesOf(feature)]))
}

function groupsOf(pairs: string[] = []): Map<string, Conditions> {
  const entries = pairs.map((pair) => {
    const [, name, json] = /^([^=]+)=(.+)$/s.exec(pair) ?? []
    if (name && json) return [name, validateConditions(jsonObject(json, '--group'))] as const
    throw new CommandError(
      `--group takes NAME=CONDITIONS, as in 'admins={"user_roles":["admin"]}'; not ${quote(pair)}.`,
    )
  })
  return new Map(entries)
}

function percentageOf(given: unknown): number {
  const percentage = Number(given ?? 0)
  return Number.isNaN(percentage)
    ? cannot(`its percentage ${JSON.stringify(given)} is no number`)
    : percentage
}

function conditionsOf(setting: Setting, gates: Gates, groups: Map<string, Conditions>): Conditions {
  const time = percentageOf(gates.percentage_of_time)
  if ([true, 1, 'true', '1'].includes(gates.boolean as string) || time >= 100) return ALWAYS
  if (time > 0) cannot(`it is on ${time}% of the time, by chance`)
  const inGroup = (name: string) => {
    const conditions =
      groups.get(name) ??
      cannot(
        `its group ${quote(name)} is Ruby code. Say what it means, as in --group '${name}={"user_roles":["admin"]}'`,
      )
    return setting.move.segment(name, () => ({ conditions }))
  }
  const { expression } = gates
  const hasExpression = expression != null && JSON.stringify(expression) !== '{}'
  return any(
    hasExpression
      ? expressionOf(setting, typeof expression === 'string' ? JSON.parse(expression) : expression)
      : NEVER,
    shareOfActors(setting, percentageOf(gates.percentage_of_actors)),
    ...(gates.groups ?? []).map(inGroup),
  )
}

export const flipper: System = {
  title: 'Flipper',
  options: ['group', 'actorPrefix', 'entityType'],
  expects: 'the output of "flipper export", the reply of GET /features, or the URL of its database',
  recognises: (document) =>
    hasMemberWith(fieldOf(document, 'features'), 'boolean', 'actors') ||
    hasMemberWith(fieldOf(document, 'features') ?? [document], 'key', 'gates'),
  translate(document, move, { group, actorPrefix: prefix = 'User;', entityType }) {
    const [known, groups] = [gatesIn(document), groupsOf(group)]
    const used = new Set([...known.values()].flatMap((gates) => gates?.groups ?? []))
    const theirs =
      used.size > 0 ? `Its groups are ${[...used].map(String).map(quote).join(', ')}.` : 'It has no groups.'
    for (const name of groups.keys())
      if (!used.has(name)) move.note(`--group names ${quote(name)}, which the source does not use. ${theirs}`)
    const types = { ...entityTypesOf(entityType), '': 'user' }
    const entity = entityMaker(types)
    const actorOf = (actor: string): Entity => {
      const [, className, id = actor] = /^([^;]+);(.+)$/s.exec(actor) ?? []
      if (prefix && actor.startsWith(prefix)) return entity('', actor.slice(prefix.length))
      if (className === undefined) {
        if (prefix) move.note('An actor without a class, such as "john", is taken for the user with that id.')
        return entity('', actor)
      }
      const other = entity(className, id)
      if (other.type === 'user' && !Object.hasOwn(types, className))
        cannot(
          `its actor ${quote(actor)} would be a user, and users start with ${quote(prefix)}. Use --actor-prefix, or --entity-type '${className}=TYPE'`,
        )
      return other
    }
    for (const [name, gates] of known) {
      move.flag(name, (): Made => {
        const conditions = conditionsOf({ move, name, prefix, known }, gates, groups)
        const grants = (gates.actors ?? []).map(String).map(actorOf)
        return conditions === NEVER ? { enabled: false, grants } : { enabled: true, conditions, grants }
      })
    }
  },
}
