import type { ToggleApi } from '@togglery/core'
import { closest } from '@togglery/core/adapter'
import { storesOf } from '../session.js'
import type { Located } from './scan-project.js'

export interface Place {
  file: string
  line: number
}

export interface Findings {
  used: { name: string; places: Place[] }[]
  /** `suggestion`: the defined name that it is probably a misspelling of. */
  undefined: { name: string; places: Place[]; suggestion: string | null }[]
  unused: string[]
  computed: (Place & { expression: string })[]
}

/** Beyond this many comparisons, suggestions would take longer than the scan. */
const MOST_COMPARISONS = 5_000_000

/** By a provider, or by the code itself, as with `setConditional`. */
export function definedNames(toggles: ToggleApi, sightings: Located[]): Set<string> {
  const inCode = sightings.filter(({ kind }) => kind === 'definition').map(({ name }) => name)
  return new Set([...toggles.getNames(), ...inCode])
}

export function compare(toggles: ToggleApi, sightings: Located[], ignored: readonly string[]): Findings {
  const defined = definedNames(toggles, sightings)
  const places = new Map<string, Place[]>()
  for (const { kind, name, file, line } of sightings) {
    if (ignored.includes(name) || !(kind === 'use' || (kind === 'possible' && defined.has(name)))) continue
    if (!places.get(name)?.push({ file, line })) places.set(name, [{ file, line }])
  }
  // A prerequisite is in use through the features that require it.
  const stored = storesOf(toggles).flatMap((features) => features.loaded())
  const required = new Set(stored.flatMap(({ requires }) => requires))
  const used = [...places.keys()].sort().map((name) => ({ name, places: places.get(name) ?? [] }))
  const missing = used.filter(({ name }) => !defined.has(name))
  const candidates = missing.length * defined.size > MOST_COMPARISONS ? [] : defined
  return {
    used,
    undefined: missing.map((it) => ({ ...it, suggestion: closest(it.name, candidates) ?? null })),
    unused: [...defined]
      .filter((name) => !places.has(name) && !required.has(name) && !ignored.includes(name))
      .sort(),
    computed: sightings
      .filter(({ kind }) => kind === 'computed')
      .map(({ file, line, name }) => ({ file, line, expression: name.replace(/\s+/g, ' ').slice(0, 200) })),
  }
}
