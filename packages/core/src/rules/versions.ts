// Versions as applications send them, for the operator `version`. The strict kind is in semver.ts.
import { compareLists } from './semver.js'

interface Version {
  /** Without leading zeros. */
  numbers: string[]
  prerelease: string[]
}

// The end is a build, as SemVer or an app store writes it.
const VERSION = /^v?(\d+(?:\.\d+)*)(?:-([\da-z.-]+))?(?:\+[\da-z.-]+| ?\([\da-z. -]+\))?$/i
const TERM = /^([<>]=?|=)?(.*?)(?:\.[x*])*$/i
const LONGEST = 256

function parse(text: string): Version | undefined {
  const [, numbers, prerelease] = (text.length <= LONGEST && VERSION.exec(text.trim())) || []
  if (numbers === undefined) return undefined
  return {
    numbers: numbers.split('.').map((part) => part.replace(/^0+(?=\d)/, '')),
    prerelease: prerelease?.split('.') ?? [],
  }
}

/** Compares only as many numbers as the bound has, so `2.1` stands for all of 2.1.x. */
function compare(version: Version, bound: Version): number {
  const order = compareLists(
    bound.numbers.map((_, index) => version.numbers[index] ?? '0'),
    bound.numbers,
  )
  if (order !== 0) return order
  const isFirst = version.numbers.slice(bound.numbers.length).every((part) => part === '0')
  // A prerelease comes before its release.
  if (bound.prerelease.length === 0) return isFirst && version.prerelease.length > 0 ? -1 : 0
  return isFirst && version.prerelease.length > 0 ? compareLists(version.prerelease, bound.prerelease) : 1
}

/** The test for a range such as `>=2.1 <3 || 4`, or undefined if it is not one. It gives undefined for no version. */
export function compileVersionRange(range: string): ((text: string) => boolean | undefined) | undefined {
  // `2.0-3.0` would pass for a prerelease of 2.0.
  if (range.length > 4 * LONGEST || /(?:^|[ |])v?[\d.]+-v?\d+(?:\.\d+)*(?:$|[ |])/i.test(range))
    return undefined
  const choices = range.split('||').map((choice) =>
    choice
      .trim()
      .replace(/([<>=]) +/g, '$1')
      .split(/ +/)
      .map((term) => {
        const [, operator = '=', bound = ''] = TERM.exec(term) ?? []
        return { operator, bound: parse(bound) as Version }
      }),
  )
  if (choices.flat().some(({ bound }) => !bound)) return undefined
  return (text) => {
    const version = parse(text)
    const meets = ({ operator, bound }: (typeof choices)[number][number]) => {
      const order = compare(version as Version, bound)
      return operator.includes(order < 0 ? '<' : order > 0 ? '>' : '=')
    }
    return version && choices.some((terms) => terms.every(meets))
  }
}
