// Format 1 is JSON Lines: a header; then for each store its own header, its grants and its features, in pages;
// then an end mark, without which the file was cut short.
import { StoreError } from '../errors.js'
import type { CompileSettings } from '../features/compiled-rules.js'
import type { Feature } from '../features/feature.js'
import { toStored } from '../features/stored-form.js'
import { pagesOf } from '../journal/changes.js'
import { StoreState, type Position } from './store-state.js'
import { Pacer } from '../runtime/pacer.js'

const FORMAT = 'togglery-snapshot'
const VERSION = 1
const PAGE = 1000

interface Line {
  format?: string
  version?: number
  provider?: string
  revision?: number
  id?: string
  origin?: Position | undefined
  syncedAt?: string | null
  feature?: string
  grants?: [type: string, id: string][]
  features?: Feature[]
  end?: true
}

/** One store's state, and when that store last confirmed it. */
export interface Saved {
  state: StoreState
  syncedAt: string | null
}

const line = (content: Line) => `${JSON.stringify(content)}\n`

/** Of the states as they are now: the lines are made later, from a copy, however the states move on. */
export function snapshotLines(states: ReadonlyMap<string, Saved>): Iterable<string> {
  const copies = Array.from(states, ([provider, { state, syncedAt }]) => ({
    header: {
      provider,
      revision: state.position.revision,
      id: state.position.id,
      syncedAt,
      origin: state.origin,
    },
    grants: Array.from(state.grants, ([feature, held]) => ({ feature, lists: held.lists() })),
    features: Array.from(state.features.values(), ({ feature }) => toStored(feature)),
  }))
  function* lines() {
    yield line({ format: FORMAT, version: VERSION })
    for (const { header, grants, features } of copies) {
      yield line(header)
      for (const { feature, lists } of grants) {
        for (const [type, ids] of lists) {
          for (const page of pagesOf(ids, PAGE)) yield line({ feature, grants: page.map((id) => [type, id]) })
        }
      }
      for (const page of pagesOf(features, PAGE)) yield line({ features: page })
    }
    yield line({ end: true })
  }
  return lines()
}

/** Throws a `STORE_FORMAT` error for a newer format, and any other for damage. */
export async function parseSnapshot(text: string, settings: CompileSettings): Promise<Map<string, Saved>> {
  const [first = '', ...rest] = text.trim().split('\n')
  const { format, version } = JSON.parse(first) as Line
  if (format !== FORMAT || typeof version !== 'number') throw new Error('it is not a Togglery snapshot')
  if (version > VERSION) {
    throw new StoreError('STORE_FORMAT', `it has format ${version}, and this release reads up to ${VERSION}`)
  }
  const states = new Map<string, Saved>()
  const pacer = new Pacer()
  let state: StoreState | undefined
  for (const source of rest) {
    const {
      provider,
      revision,
      id,
      origin,
      syncedAt = null,
      feature,
      grants,
      features,
      end,
    } = JSON.parse(source) as Line
    if (end) return states
    if (provider !== undefined && typeof revision === 'number' && typeof id === 'string') {
      state = new StoreState(settings)
      states.set(provider, { state, syncedAt })
      state.position = { revision, id }
      state.origin = origin
    } else if (state && feature !== undefined && grants) {
      for (const [type, id] of grants) state.addGrant({ feature, entity: { type, id } })
    } else if (state && features?.every(({ name }) => typeof name === 'string')) {
      for (const stored of features) state.put(stored, undefined)
    } else {
      throw new Error('one of its lines is not understood')
    }
    if (pacer.due(PAGE)) await pacer.pause()
  }
  throw new Error('it is cut short')
}
