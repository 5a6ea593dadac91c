// Pennant stores answers, not rules: a row for each scope that has been asked about.
import type { Conditions, Entity, JsonValue, OrderedRule } from '@togglery/core'
import { quote } from '../terminal/output.js'
import { entityTypesOf } from '../transfer/read-store.js'
import { entityMaker } from './entities.js'
import { variantNames } from './flag.js'
import { all, ALWAYS, equals, missing, not, requires, test } from './logic.js'
import { cannot, type Made, type Move } from './move.js'
import { groupedBy, hasMemberWith, type System } from './system.js'

interface Row {
  name: string
  scope: string
  /** JSON text. */
  value: unknown
}

/** Without an entity, the answer for no scope. */
type Answer = { entity: Entity | undefined; json: string }

const NO_SCOPE = '__laravel_null'
const MOST_IN_A_RULE = 100

function jsonOf({ value, scope }: Row): string {
  try {
    return JSON.stringify(typeof value === 'string' ? JSON.parse(value) : (value ?? null))
  } catch {
    return cannot(`its value for ${quote(String(scope))} is not JSON`)
  }
}

/** A rule can name a few users. Any others hold grants of a feature that the rule requires. */
function among(move: Move, name: string, entities: Entity[]): Conditions {
  if (entities.length <= MOST_IN_A_RULE && entities.every(({ type }) => type === 'user'))
    return equals('user_id', entities.map(({ id }) => id).sort())
  return requires(move.part(name, () => ({ enabled: false, tags: ['segment'], grants: entities })))
}

function featureOf(move: Move, name: string, answers: Answer[]): Made {
  const byScope = groupedBy(answers, ({ entity }) => JSON.stringify(entity))
  const clash = [...byScope.values()].find((same) => same.some(({ json }) => json !== same[0]?.json))
  if (clash) cannot(`two of its rows stand for ${JSON.stringify(clash[0]?.entity)}, with different values`)
  const byValue = groupedBy(answers, ({ json }) => json)
  const holders = (json: string) => (byValue.get(json) ?? []).flatMap(({ entity }) => entity ?? [])
  const active = [...byValue.keys()].filter((json) => json !== 'false').sort()
  const forGuests = answers.find(({ entity, json }) => !entity && json !== 'false')
  const onlyUsers = answers.every(({ entity }) => !entity || entity.type === 'user')
  const isGuest = all(
    missing('user_id'),
    onlyUsers ? ALWAYS : not(test('entities', { some: { exists: true } })),
  )
  const excluded = holders('false')
  const rules: OrderedRule[] =
    excluded.length > 0 ? [{ when: among(move, `${name}.off`, excluded), serve: 'off' }] : []
  const feature = {
    enabled: Boolean(forGuests),
    conditions: forGuests ? isGuest : {},
    grants: active.flatMap(holders),
  }
  if (active.every((json) => json === 'true')) return { ...feature, rules }

  const values = active.map((json) => JSON.parse(json) as JsonValue)
  const names = variantNames(values)
  // The weights serve one value, so its holders need no rule.
  const usual = forGuests?.json ?? active.reduce((a, b) => (holders(b).length > holders(a).length ? b : a))
  const variants = names.map((one, at) => ({
    name: one,
    weight: Number(active[at] === usual),
    value: values[at],
  }))
  for (const [at, { name: variant, weight }] of variants.entries())
    if (!weight)
      rules.push({ when: among(move, `${name}.${variant}`, holders(active[at] ?? '')), serve: { variant } })
  return { ...feature, variants, rules }
}

export const pennant: System = {
  title: 'Pennant',
  options: ['entityType'],
  expects: 'the URL of its database, or the rows of its table as a JSON list',
  recognises: (document) => Array.isArray(document) && hasMemberWith(document, 'name', 'scope', 'value'),
  translate(document, move, { entityType }) {
    const entity = entityMaker(entityTypesOf(entityType))
    const entityOf = (scope: string) => {
      if (scope === NO_SCOPE) return undefined
      const [, className, id] = /^([\w\\.-]+)\|(.+)$/s.exec(scope) ?? []
      if (className && id) return entity(className, id)
      move.note(
        `A scope that is no model is an entity of the type "scope". For user ids, add --entity-type scope=user.`,
      )
      return entity('scope', scope)
    }
    move.note(
      'Definitions are PHP, and are not imported. A feature is off for anyone without a row, until you give it rules.',
    )
    for (const [name, rows] of groupedBy(document as Row[], (row) => row.name)) {
      const answerOf = (row: Row) => ({ entity: entityOf(String(row.scope)), json: jsonOf(row) })
      move.flag(name, () => featureOf(move, name, rows.map(answerOf)))
    }
  },
}
