import ipaddr from 'ipaddr.js'

type Address = ipaddr.IPv4 | ipaddr.IPv6
type Range = [network: Address, bits: number]

const LONGEST = 100
const MAPPED_BITS = 96

/** Only the usual forms: the library would also take `1` or `0x7f.1` for an address. */
function parse(text: string): Address | undefined {
  if (text.length > LONGEST) return undefined
  if (text.includes(':')) return ipaddr.IPv6.isValid(text) ? ipaddr.IPv6.parse(text) : undefined
  return ipaddr.IPv4.isValidFourPartDecimal(text) ? ipaddr.IPv4.parse(text) : undefined
}

const unmapped = (address: Address) =>
  address instanceof ipaddr.IPv6 && address.isIPv4MappedAddress() ? address.toIPv4Address() : address

/** An address, or a CIDR range. Undefined if it is neither. */
export function parseRange(text: string): Range | undefined {
  const [, network = '', given] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(text) ?? []
  const address = parse(network)
  if (!address) return undefined
  const most = address.kind() === 'ipv4' ? 32 : 128
  const bits = Number(given ?? most)
  if (bits > most) return undefined
  return bits >= MAPPED_BITS && unmapped(address) !== address
    ? [unmapped(address), bits - MAPPED_BITS]
    : [address, bits]
}

/** The test gives undefined for what is no address. */
export function compileRanges(texts: readonly string[]): (text: string) => boolean | undefined {
  const ranges = texts.map((text) => parseRange(text) as Range)
  return (text) => {
    const parsed = parse(text.trim())
    const address = parsed && unmapped(parsed)
    return (
      address &&
      ranges.some(([network, bits]) => network.kind() === address.kind() && address.match(network, bits))
    )
  }
}
