// Other systems' patterns and versions, as our operators take them.
import { validateConditions, type Operators } from '@togglery/core'
import { quote } from '../terminal/output.js'
import { cannot, type Move } from './move.js'

/** Whether a write would take it. */
export function isValid(operators: Operators): boolean {
  try {
    return Boolean(validateConditions({ custom: { attribute: operators } }))
  } catch {
    return false
  }
}

// Valid in both, with another meaning in each.
const READ_OTHERWISE = /\\[aACEpPQz]|\\x\{|\[\^?\]|\[:\^?[a-z]+:\]/

/** A JavaScript pattern for `matches`. Undefined for one that JavaScript cannot read, which matches nothing. */
export function patternOf(move: Move, pattern: unknown, ignoreCase = false): Operators | undefined {
  if (typeof pattern !== 'string') return undefined
  try {
    new RegExp(pattern)
  } catch {
    return undefined
  }
  const plain = pattern.replaceAll('\\\\', '')
  if (READ_OTHERWISE.test(plain) || !isValid({ matches: pattern }))
    cannot(`its pattern ${quote(pattern)} has lookaround, a back-reference or other syntax that RE2 lacks`)
  if (/\\s|(?<!\\)\.(?![*+])/i.test(plain))
    move.note('Patterns run as RE2, where \\s is an ASCII blank, and a dot takes a whole emoji.')
  return { matches: pattern || '^', ...(ignoreCase && { ignore_case: true }) }
}

/** `2.1` as `2.1.0`, without a build. Undefined if that gives no SemVer version. */
export function fullVersion(text: string): string | undefined {
  const [, major, minor = '.0', patch = '.0', rest = ''] =
    /^(\d+)(\.\d+)?(\.\d+)?([-+]\S*)?$/.exec(text) ?? []
  const full = `${major}${minor}${patch}${rest}`
  return isValid({ semver: full }) ? full.replace(/\+.*/, '') : undefined
}
