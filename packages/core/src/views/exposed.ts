import { sha256 } from '@noble/hashes/sha2.js'
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js'
import type { ToggleScope } from '../check/scope.js'
import { escapeForScript } from '../values/json.js'
import { requireScope, type Expose } from '../request/request-scopes.js'

/** What the browser gets: the active toggles, by name. */
export type ActiveToggles = Record<string, { name: string; is_active: true }>

/** What the live endpoint answers. */
export interface LiveReply {
  status: 200 | 304
  headers: Record<string, string>
  body: string | undefined
}

function exposedNames(scope: ToggleScope): readonly string[] {
  const { expose } = scope.options as { expose?: Expose }
  if (typeof expose === 'object') return expose
  const names = scope.getNames()
  return expose ? names.filter((name) => expose(name)) : names
}

/**
 * The request's active toggles that `expose` lets out: what `togglesScript` writes, and what `<ToggleProvider>`
 * takes on the server. Does not count as use.
 *
 * @example exposedToggles(req.toggles) // { beta: { name: 'beta', is_active: true } }
 */
export function exposedToggles(scope: ToggleScope): ActiveToggles {
  // Sorted, so that every process gives the same text and ETag.
  const names = exposedNames(requireScope(scope, 'exposedToggles'))
  const active = [...scope.answers(names)].flatMap(([name, on]) => (on ? name : [])).sort()
  return Object.fromEntries(active.map((name) => [name, { name, is_active: true }]))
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
  await scope.settle(exposedNames(scope))
  const body = escapeForScript(JSON.stringify(exposedToggles(scope)))
  const etag = `"${bytesToHex(sha256(utf8ToBytes(body))).slice(0, 32)}"`
  const headers = { ETag: etag, 'Cache-Control': 'private, no-cache' }
  // A proxy that compresses makes the tag weak.
  const known = ifNoneMatch.split(',').map((tag) => tag.trim().replace(/^W\//, ''))
  if (known.includes(etag) || known.includes('*')) return { status: 304, headers, body: undefined }
  const content = { 'Content-Type': 'application/json; charset=utf-8', 'X-Content-Type-Options': 'nosniff' }
  return { status: 200, headers: { ...headers, ...content }, body }
}
