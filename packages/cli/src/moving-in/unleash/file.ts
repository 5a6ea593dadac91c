// Each of Unleash's files, brought to the shape of its reply to an SDK.
import { chooseEnvironment, fieldOf, groupedBy, hasMemberWith, type MoveOptions } from '../system.js'

export interface Constraint {
  contextName: string
  operator: string
  values?: string[]
  value?: string | number
  inverted?: boolean
  caseInsensitive?: boolean
}

export interface Variant {
  name: string
  weight: number
  stickiness?: string
  payload?: { type: string; value: string } | null
  overrides?: { contextName: string; values: string[] }[]
}

type Id = number | string

export interface Strategy {
  name: string
  parameters?: Record<string, string | number | undefined> | null
  constraints?: Constraint[] | null
  segments?: Id[] | null
  variants?: Variant[] | null
  disabled?: boolean
}

export interface Toggle {
  name: string
  description?: string | null
  enabled?: boolean
  archived?: boolean
  strategies?: Strategy[]
  variants?: Variant[] | null
  dependencies?: { feature: string; enabled?: boolean; variants?: string[] }[]
  tags?: { type: string; value: string }[]
}

export interface Segment {
  id: Id
  name?: string
  description?: string
  constraints?: Constraint[]
}

export interface State {
  features: Toggle[]
  segments?: Segment[]
  /** An export may hold only some of the flags, and lack the rules of segments. */
  exported?: boolean
}

type Row = { featureName: string; environment?: string }

interface Export extends State {
  featureStrategies: (Row & Strategy & { id?: string; strategyName?: string; sortOrder?: number })[]
  featureEnvironments?: (Row & Pick<Toggle, 'enabled' | 'variants'>)[]
  featureStrategySegments?: { featureStrategyId: string; segmentId: Id }[]
  featureTags?: (Row & { tagType: string; tagValue: string })[]
  dependencies?: { feature: string; dependencies: NonNullable<Toggle['dependencies']> }[]
}

type DeltaEvent = Partial<State> & {
  type: string
  feature?: Toggle
  featureName?: string
  segment?: Segment
  segmentId?: Id
}

function fromDelta(events: DeltaEvent[]): State {
  const features = new Map<string | undefined, Toggle>()
  const segments = new Map<Id | undefined, Segment>()
  for (const event of events) {
    if (event.type === 'hydration') [features, segments].forEach((known) => known.clear())
    for (const one of event.features ?? (event.feature ? [event.feature] : [])) features.set(one.name, one)
    for (const one of event.segments ?? (event.segment ? [event.segment] : [])) segments.set(one.id, one)
    if (event.type === 'feature-removed') features.delete(event.featureName)
    if (event.type === 'segment-removed') segments.delete(event.segmentId)
  }
  return { features: [...features.values()], segments: [...segments.values()] }
}

function fromExport(file: Export, options: MoveOptions): State {
  const { featureStrategies, featureEnvironments = [] } = file
  const named = [...featureEnvironments, ...featureStrategies].map(({ environment }) => environment)
  const chosen = chooseEnvironment(named, options)
  const byFeature = <Kind extends Row>(rows: Kind[] = []) =>
    groupedBy(
      rows.filter(({ environment = chosen }) => environment === chosen),
      ({ featureName }) => featureName,
    )
  const [strategies, states] = [byFeature(featureStrategies), byFeature(featureEnvironments)]
  const tags = byFeature(file.featureTags)
  const links = groupedBy(file.featureStrategySegments ?? [], (link) => link.featureStrategyId as unknown)
  const dependencies = new Map(file.dependencies?.map((row) => [row.feature, row.dependencies]))
  const features = file.features.map((feature): Toggle => {
    const [state] = states.get(feature.name) ?? []
    const own = (strategies.get(feature.name) ?? []).sort(
      (a, b) => (a.sortOrder ?? 0) - (b.sortOrder ?? 0) || (String(a.id) < String(b.id) ? -1 : 1),
    )
    return {
      ...feature,
      enabled: state?.enabled,
      variants: state?.variants ?? feature.variants,
      dependencies: dependencies.get(feature.name),
      tags: tags.get(feature.name)?.map(({ tagType, tagValue }) => ({ type: tagType, value: tagValue })),
      strategies: own.map((strategy) => ({
        ...strategy,
        name: strategy.strategyName ?? strategy.name,
        segments: [...(strategy.segments ?? []), ...(links.get(strategy.id) ?? []).map((it) => it.segmentId)],
      })),
    }
  })
  return { features, segments: file.segments, exported: true }
}

const isEdgeBackup = (document: unknown): document is [string, State][] =>
  Array.isArray(document) && Array.isArray(document[0]) && Array.isArray(fieldOf(document[0][1], 'features'))

export const isUnleash = (document: unknown): boolean =>
  isEdgeBackup(document) ||
  hasMemberWith(fieldOf(document, 'events'), 'eventId', 'type') ||
  Array.isArray(fieldOf(document, 'featureStrategies')) ||
  hasMemberWith(fieldOf(document, 'features'), 'name', 'strategies')

export function stateOf(document: unknown, options: MoveOptions): State {
  if (isEdgeBackup(document)) {
    const replies = new Map(document)
    return replies.get(chooseEnvironment([...replies.keys()], options) as string) as State
  }
  const file = document as Export & { events?: DeltaEvent[] }
  if (file.featureStrategies) return fromExport(file, options)
  const environment = fieldOf(fieldOf(document, 'query'), 'environment')
  chooseEnvironment(typeof environment === 'string' ? [environment] : [], options)
  if (file.events) return fromDelta(file.events)
  const tags = groupedBy(file.featureTags ?? [], ({ featureName }) => featureName)
  const tagsOf = ({ name }: Toggle) => tags.get(name)?.map((it) => ({ type: it.tagType, value: it.tagValue }))
  return { ...file, features: file.features.map((one) => ({ ...one, tags: one.tags ?? tagsOf(one) })) }
}
