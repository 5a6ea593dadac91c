// Regular expressions in RE2's syntax, whose time is linear in the text whatever the pattern.
import { RE2JS } from 're2js'
import { messageOf } from '../errors.js'
import { LIMITS } from '../limits.js'
import { isLongerThan } from '../values/name.js'

export function patternProblem(pattern: string): string | undefined {
  if (isLongerThan(pattern, LIMITS.patternLength))
    return `the pattern is longer than the limit of ${LIMITS.patternLength} characters. For a list of values, use "is".`
  try {
    if (RE2JS.compile(pattern).programSize() <= LIMITS.patternSteps) return undefined
    return `the pattern unfolds to more than the limit of ${LIMITS.patternSteps} steps. Use smaller counts in { }.`
  } catch (error) {
    return `the pattern cannot be read (${messageOf(error)}). Write it without slashes, lookaround or back-references.`
  }
}

export function compilePattern(pattern: string, ignoreCase: boolean): (text: string) => boolean {
  const compiled = RE2JS.compile(pattern, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0)
  return (text) => compiled.test(text)
}
