import type { Conditions, Operators } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { all, any, equals, exists, includes, isScalar, NEVER, not, test } from '../logic.js'
import { cannot, isSet, type Move } from '../move.js'
import { fullVersion, patternOf } from '../operands.js'
import type { Clause } from './file.js'

export interface Setting {
  move: Move
  /** The file's kinds of context, but for the user. */
  kinds: Set<string>
}

const NAMES: Record<string, string> = {
  startsWith: 'starts_with',
  endsWith: 'ends_with',
  contains: 'contains',
  lessThan: 'lt',
  lessThanOrEqual: 'lte',
  greaterThan: 'gt',
  greaterThanOrEqual: 'gte',
  semVerEqual: '=',
  semVerLessThan: '<',
  semVerGreaterThan: '>',
}

/** `version` also takes v2, 02 and 2.0.0.1, which LaunchDarkly does not. */
const VERSION_FORM = '^(0|[1-9]\\d*)(\\.(0|[1-9]\\d*)){0,2}([-+]|$)'
const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d(:\d\d)?)/

export const keyOf = (kind: string | undefined): string =>
  !kind || kind === 'user' ? 'user_id' : `${kind}.key`

/** With a kind, `/a/b` is a path. Without one, it is a plain name. */
function pathOf(reference: string | undefined, kind: string | undefined): string[] {
  if (!reference) cannot('one of its clauses has no attribute')
  if (!kind || !reference.startsWith('/')) return [reference]
  if (/\/(\/|$)|~([^01]|$)/.test(reference)) cannot(`its attribute ${quote(reference)} is not a valid path`)
  return reference
    .slice(1)
    .split('/')
    .map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}

export function attributeOf({ move, kinds }: Setting, reference: string | undefined, kind?: string): string {
  const ofUser = !kind || kind === 'user'
  const path = [...(ofUser ? [] : [kind]), ...pathOf(reference, kind)]
  if (path.length > 1 && path.some((step) => step.includes('.')))
    cannot(`the path to its attribute ${quote(String(reference))} has a dot within a name`)
  return ofUser ? move.attribute(path.join('.'), 'key', kinds) : path.join('.')
}

/** The tests of which a value must pass one. A value of the wrong type matches nothing. */
function alternatives(move: Move, { op, values }: Clause): Operators[] {
  const name = String(NAMES[op])
  const texts = values.filter((value) => typeof value === 'string')
  if (/With$|^contains$/.test(op) && op in NAMES) return texts.length > 0 ? [{ [name]: texts }] : []
  if (op === 'matches') return texts.flatMap((pattern) => patternOf(move, pattern) ?? [])
  if (/^(less|greater)Than(OrEqual)?$/.test(op))
    return values.filter((value) => typeof value === 'number').map((bound) => ({ [name]: bound }))
  if (op.startsWith('semVer') && op in NAMES) {
    const bounds = texts.flatMap((text) => fullVersion(text) ?? [])
    const version = bounds.map((bound) => name + bound).join(' || ')
    return version ? [{ version, matches: VERSION_FORM }] : []
  }
  if (op === 'before' || op === 'after') {
    move.note('A date without a time or an offset matched nothing in LaunchDarkly. Here it is read.')
    return values
      .map((value) => (typeof value === 'string' && RFC_3339.test(value) ? Date.parse(value) : value))
      .filter((instant): instant is number => Number.isFinite(instant))
      .map((instant) => ({ [op]: new Date(instant).toISOString() }))
  }
  move.note(`The operator ${quote(op)} is unknown. As in the SDK, it matches nothing.`)
  return []
}

/** Any clause but `segmentMatch`. A missing attribute fails it, even when it is negated. */
export function clauseOf(setting: Setting, clause: Clause): Conditions {
  const { contextKind, op } = clause
  const negate = isSet(clause.negate, 'negate')
  const values = clause.values.filter(isScalar)
  const builtIn = pathOf(clause.attribute, contextKind).join('/')
  if (builtIn === 'kind') {
    if (op !== 'in') cannot(`it tests the kind of context with ${quote(op)}`)
    const hasKind = any(...values.map((kind) => (kind === '' ? NEVER : exists(keyOf(String(kind))))))
    return negate ? not(hasKind) : hasKind
  }
  const attribute = attributeOf(setting, clause.attribute, contextKind)
  if (builtIn === 'anonymous') {
    // Every context has it: false, unless it is set.
    const passes = (value: boolean) => (op === 'in' && values.includes(value)) !== negate
    const isAnonymous = test(attribute, true)
    const sides = any(passes(true) ? isAnonymous : NEVER, passes(false) ? not(isAnonymous) : NEVER)
    return all(exists(keyOf(contextKind)), sides)
  }
  const isKey = builtIn === 'key'
  const matches =
    op !== 'in'
      ? any(...alternatives(setting.move, clause).map((some) => test(attribute, isKey ? some : { some })))
      : isKey
        ? equals(
            attribute,
            values.filter((value) => typeof value === 'string'),
          )
        : includes(attribute, values)
  return negate ? all(exists(attribute), not(matches)) : matches
}
