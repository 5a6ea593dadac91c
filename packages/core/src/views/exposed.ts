import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import type { ToggleScope } from '../check/scope.js'
import { escapeForScript, type JsonValue } from '../values/json.js'
import { requireScope, type Expose } from '../request/request-scopes.js'

/** What the browser gets: the active toggles, by name. */
export type ActiveToggles = Record<
  string,
  {
    name: string
    is_active: true
    /** Only for a name under `expose.variants`. Null when it has none. */
    variant?: { name: string; value?: JsonValue } | null
    /** Only in the entry `" (off)"`: the values of those names under `expose.variants` that are off. */
    off?: Record<string, { value: JsonValue }>
  }
>

/** What the live endpoint answers. */
export interface LiveReply {
  status: 200 | 304
  headers: Record<string, string>
  body: string | undefined
}

/**
 * The entry that carries the values of toggles that are off, under a name that no feature can have. They get no entry
 * of their own: an older client would refuse the whole reply, and so go on with toggles that have been switched off.
 */
const OFF_VALUES = ' (off)'

function exposureOf(scope: ToggleScope): { names: readonly string[]; variants: ReadonlySet<string> } {
  const { expose } = scope.options as { expose?: Expose }
  const { toggles, variants } = expose && 'variants' in expose ? expose : { toggles: expose, variants: [] }
  const names =
    typeof toggles === 'object' ? toggles : scope.getNames().filter((name) => !toggles || toggles(name))
  return { names: [...names, ...variants], variants: new Set(variants) }
}

function variantToSend(scope: ToggleScope, name: string): ActiveToggles[string]['variant'] {
  const variant = scope.variant(name)
  // A provider's own variant may hold more than these two.
  return variant ? { name: variant.name, ...(variant.value !== undefined && { value: variant.value }) } : null
}

/**
 * The request's active toggles that `expose` lets out: what `togglesScript` writes, and what `<ToggleProvider>`
 * takes on the server. Only the names under `expose.variants` count as use; in an experiment, this is their exposure.
 *
 * @example exposedToggles(req.toggles) // { beta: { name: 'beta', is_active: true } }
 */
export function exposedToggles(scope: ToggleScope): ActiveToggles {
  const { names, variants } = exposureOf(requireScope(scope, 'exposedToggles'))
  const answers = scope.answers(names)
  // Sorted, so that every process gives the same text and ETag.
  const active = [...answers].flatMap(([name, on]) => (on ? name : [])).sort()
  const entries = active.map((name): ActiveToggles[string] => ({
    name,
    is_active: true,
    ...(variants.has(name) && { variant: variantToSend(scope, name) }),
  }))
  const off = [...variants].sort().flatMap((name) => {
    const value = answers.get(name) ? undefined : scope.value(name, undefined)
    return value === undefined ? [] : [[name, { value }] as const]
  })
  if (off.length > 0) entries.push({ name: OFF_VALUES, is_active: true, off: Object.fromEntries(off) })
  return Object.fromEntries(entries.map((entry) => [entry.name, entry]))
}

const escapeAttribute = (text: string) => text.replace(/["&'<>]/g, (char) => `&#${char.charCodeAt(0)};`)

/** The element that sets `window.activeToggles`. */
export function scriptElement(scope: ToggleScope, nonce: string | undefined): string {
  // Parsed, not written as a literal, in which a toggle named __proto__ would become the prototype.
  const json = escapeForScript(JSON.stringify(JSON.stringify(exposedToggles(scope))))
  const attribute = nonce ? ` nonce="${escapeAttribute(String(nonce))}"` : ''
  return `<script${attribute}>window.activeToggles=JSON.parse(${json},(k,v)=>Object.freeze(v))</script>`
}

/** The part of `togglesEndpoint` that is the same in every framework. */
export async function liveReply(given: ToggleScope | undefined, ifNoneMatch = ''): Promise<LiveReply> {
  const scope = requireScope(given, 'togglesEndpoint')
  await scope.settle(exposureOf(scope).names)
  const body = escapeForScript(JSON.stringify(exposedToggles(scope)))
  const etag = `"${bytesToHex(sha256(utf8ToBytes(body))).slice(0, 32)}"`
  const headers = { ETag: etag, 'Cache-Control': 'private, no-cache' }
  // A proxy that compresses makes the tag weak.
  const known = ifNoneMatch.split(',').map((tag) => tag.trim().replace(/^W\//, ''))
  if (known.includes(etag) || known.includes('*')) return { status: 304, headers, body: undefined }
  const content = { 'Content-Type': 'application/json; charset=utf-8', 'X-Content-Type-Options': 'nosniff' }
  return { status: 200, headers: { ...headers, ...content }, body }
}
