/** A PHP value as data. An object is only its class name and properties: nothing is built or called. */
export type PhpValue = null | boolean | number | string | PhpArray | PhpObject
export type PhpArray = Map<string | number, PhpValue>
export interface PhpObject {
  className: string
  properties: PhpArray
}

const DEEPEST = 64

/** Reads the output of PHP's `serialize`, whose lengths count bytes. Throws a `SyntaxError` for anything else. */
export function phpUnserialize(bytes: Buffer): PhpValue {
  let at = 0
  // PHP numbers the values as it writes them, and writes a repeated one as its number.
  const numbered: PhpValue[] = []

  function fail(problem: string): never {
    throw new SyntaxError(`${problem} at byte ${at}`)
  }

  function skip(text: string): void {
    if (bytes.toString('latin1', at, at + text.length) !== text) fail(`expected ${text}`)
    at += text.length
  }

  function token(end: string, pattern: RegExp): string {
    const stop = bytes.indexOf(end, at)
    const text = stop < 0 ? '' : bytes.toString('latin1', at, stop)
    if (!pattern.test(text)) fail('expected a number')
    at = stop + 1
    return text
  }

  const size = (end = ':') => Number(token(end, /^\d+$/))

  function sized(open: string, close: string): string {
    const length = size()
    skip(open)
    if (at + length > bytes.length) fail('text runs past the end')
    const text = bytes.toString('utf8', at, (at += length))
    skip(close)
    return text
  }

  function members(depth: number): PhpArray {
    if (depth > DEEPEST) fail(`more than ${DEEPEST} levels`)
    const found: PhpArray = new Map()
    const count = size()
    skip('{')
    for (let index = 0; index < count; index++) {
      const type = nextType()
      if (type !== 'i:' && type !== 's:') fail('expected a key')
      found.set(read(type, depth) as string | number, value(depth + 1))
    }
    skip('}')
    return found
  }

  const nextType = () => bytes.toString('latin1', at, (at += 2))

  function read(type: string, depth: number): PhpValue {
    switch (type) {
      case 'N;':
        return null
      case 'b:':
        return token(';', /^[01]$/) === '1'
      case 'i:':
        return Number(token(';', /^[+-]?\d+$/))
      case 'd:':
        return Number(token(';', /^(-?INF|NAN|[-+.\dEe]+)$/).replace('INF', 'Infinity'))
      case 's:':
        return sized('"', '";')
      case 'a:':
        return members(depth)
      case 'O:':
        return { className: sized('"', '":'), properties: members(depth) }
      case 'E:':
        return { className: sized('"', '";'), properties: new Map() }
      case 'C:':
        return { className: sized('"', '":'), properties: new Map([['data', sized('{', '}')]]) }
      case 'r:':
      case 'R:':
        return numbered[size(';') - 1] ?? null
      default:
        at -= 2
        return fail('expected a value')
    }
  }

  function value(depth: number): PhpValue {
    const type = nextType()
    if (type === 'R:') return read(type, depth)
    const number = numbered.push(null) - 1
    return (numbered[number] = read(type, depth))
  }

  return value(0)
}
