// Format 1 is JSON Lines: a header; then for each store its own header, its grants and its features, in pages;
// then an end mark, without which the file was cut short.
import type { Entity } from '../context/entity.js'
import { StoreError } from '../errors.js'
import type { CompileSettings } from '../features/compiled-feature.js'
import type { Feature } from '../features/feature.js'
import { pagesOf } from '../journal/changes.js'
import { FeatureState } from './feature-state.js'
import { Pacer } from './pacer.js'

const FORMAT = 'togglery-snapshot'
const VERSION = 1
const PAGE = 1000

interface Line {
  format?: string
  version?: number
  provider?: string
  revision?: number
  id?: string
  syncedAt?: string | null
  feature?: string
  grants?: [type: string, id: string][]
  features?: Feature[]
  end?: true
}

/** One store's state, and when that store last confirmed it. */
export interface Saved {
  state: FeatureState
  syncedAt: string | null
}

const line = (content: Line) => `${JSON.stringify(content)}\n`

export function* snapshotLines(states: ReadonlyMap<string, Saved>): Generator<string> {
  yield line({ format: FORMAT, version: VERSION })
  for (const [provider, { state, syncedAt }] of states) {
    const { position, grants, features } = state
    yield line({ provider, revision: position.revision, id: position.id, syncedAt })
    for (const [feature, entities] of grants) {
      for (const page of pagesOf<Entity>(entities, PAGE)) {
        yield line({ feature, grants: page.map(({ type, id }) => [type, id]) })
      }
    }
    for (const page of pagesOf(features.values(), PAGE))
      yield line({ features: page.map(({ feature }) => feature) })
  }
  yield line({ end: true })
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
  let state: FeatureState | undefined
  for (const source of rest) {
    const {
      provider,
      revision,
      id,
      syncedAt = null,
      feature,
      grants,
      features,
      end,
    } = JSON.parse(source) as Line
    if (end) return states
    if (provider !== undefined && typeof revision === 'number' && typeof id === 'string') {
      state = new FeatureState(settings)
      states.set(provider, { state, syncedAt })
      state.position = { revision, id }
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
