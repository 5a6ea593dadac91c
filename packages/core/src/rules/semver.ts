interface Version {
  core: string[]
  prerelease: string[]
}

const NUMBER = '(0|[1-9]\\d*)'
const DOTTED = '[0-9A-Za-z-]+(?:\\.[0-9A-Za-z-]+)*'
const VERSION = new RegExp(`^${NUMBER}\\.${NUMBER}\\.${NUMBER}(?:-(${DOTTED}))?(?:\\+${DOTTED})?$`)
const DIGITS = /^\d+$/
const LONGEST = 256

function parseVersion(text: string): Version | undefined {
  const match = text.length <= LONGEST ? VERSION.exec(text) : null
  if (!match) return undefined
  const prerelease = match[4]?.split('.') ?? []
  return prerelease.some((part) => /^0\d+$/.test(part)) ? undefined : { core: match.slice(1, 4), prerelease }
}

/** Numbers compare by length first, so any size is exact. */
function compareParts(a: string, b: string): number {
  const numeric = DIGITS.test(a)
  if (numeric !== DIGITS.test(b)) return numeric ? -1 : 1
  return (numeric && a.length - b.length) || (a < b ? -1 : a > b ? 1 : 0)
}

export function compareLists(a: string[], b: string[]): number {
  for (let index = 0; index < a.length && index < b.length; index++) {
    const order = compareParts(a[index] as string, b[index] as string)
    if (order !== 0) return order
  }
  return a.length - b.length
}

function compare(a: Version, b: Version): number {
  // A release comes after all of its prereleases.
  const released = Number(a.prerelease.length === 0) - Number(b.prerelease.length === 0)
  return compareLists(a.core, b.core) || released || compareLists(a.prerelease, b.prerelease)
}

/** The test for a range such as `>=2.1.0 <3.0.0`, or undefined if it is not one. */
export function compileRange(range: string): ((version: string) => boolean) | undefined {
  if (range.length > 4 * LONGEST) return undefined
  const bounds: { operator: string; bound: Version }[] = []
  for (const term of range
    .trim()
    .replace(/([<>=]) +/g, '$1')
    .split(/ +/)) {
    const operator = /^(?:[<>]=?|=)/.exec(term)?.[0] ?? ''
    const bound = parseVersion(term.slice(operator.length))
    if (!bound) return undefined
    bounds.push({ operator: operator || '=', bound })
  }
  return (text) => {
    const version = parseVersion(text)
    if (!version) return false
    return bounds.every(({ operator, bound }) => {
      const order = compare(version, bound)
      return operator.includes(order < 0 ? '<' : order > 0 ? '>' : '=')
    })
  }
}
