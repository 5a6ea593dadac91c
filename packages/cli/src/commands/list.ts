import {
  describeConditions,
  type Feature,
  type LoadedFeature,
  type Release,
  type ToggleApi,
} from '@togglery/core'
import { FEATURE_STATES, isUnderWay, percentageOf, stateOf } from '@togglery/core/adapter'
import { oneOf, suggestion } from '../arguments.js'
import { CommandError } from '../command-error.js'
import type { Session } from '../session.js'
import {
  audience,
  entitiesText,
  hasConditions,
  paintState,
  releaseState,
  timeText,
} from '../terminal/features.js'
import { note, number, paint, print, printJson, quote, type Text } from '../terminal/output.js'
import { isRecordList, ruleLines, variantsText, variantText } from '../terminal/serving.js'
import { printFields, printTable } from '../terminal/table.js'

/** What the chain's other providers define, with their answers for an empty context. */
function otherToggles(toggles: ToggleApi, store: string | undefined): Text[][] {
  return toggles.status().providers.flatMap(({ name: provider, driver }) => {
    if (provider === store) return []
    const own = toggles.provider(provider)
    if (driver === 'conditional') return own.getNames().map((name) => [name, 'by context', provider])
    return Array.from(own.getToggles(), ([name, active]) => [
      name,
      paintState(active ? 'on' : 'off'),
      provider,
    ])
  })
}

/** A rollback is no news once someone has set another percentage. */
function releaseColumn(feature: Feature): string {
  if (isUnderWay(feature.release)) return feature.release.state
  const last = feature.release as Release | undefined
  return last?.state === 'rolled_back' && last.stages.length > 0 && percentageOf(feature) === 0
    ? releaseState(last)
    : ''
}

export async function list(session: Session, input: { tag?: string; state?: string; json?: boolean }) {
  const { tag } = input
  const state = input.state === undefined ? undefined : oneOf(input.state, '--state', FEATURE_STATES)
  const toggles = await session.open()
  const stores = toggles.status().stores.length > 0 || session.flags.provider !== undefined
  const features = stores ? session.featuresOf(toggles) : undefined
  const loaded = (features?.loaded() ?? [])
    .filter(
      (item) => (tag === undefined || item.feature.tags.includes(tag)) && (!state || stateOf(item) === state),
    )
    .sort((a, b) => (a.feature.name < b.feature.name ? -1 : 1))
  if (input.json) return printJson(loaded.map(({ feature }) => feature))

  const filtered = tag !== undefined || state !== undefined
  const row = (item: LoadedFeature) => {
    const { feature, grants } = item
    return [
      feature.name,
      paintState(stateOf(item)),
      hasConditions(feature) ? describeConditions(feature.conditions) : '',
      releaseColumn(feature),
      grants.size > 0 ? number(grants.size) : '',
      ruleLines(feature.rules).join('; '),
      variantsText(feature.variants),
      String(feature.offVariant ?? ''),
      feature.tags.join(', '),
      String(feature.description),
    ]
  }
  if (loaded.length > 0) {
    const targeting = ['conditions', 'release', 'grants', 'rules', 'variants', 'off variant']
    printTable(['name', 'state', ...targeting, 'tags', 'description'], loaded.map(row))
  } else {
    note(filtered ? 'No feature matches.' : 'No features are stored yet. "togglery enable NAME" creates one.')
  }
  const others =
    filtered || session.flags.provider !== undefined ? [] : otherToggles(toggles, features?.provider)
  if (others.length === 0) return
  if (loaded.length > 0) print()
  printTable(['other toggles', 'state', 'provider'], others)
}

const underOneLabel = (label: string, lines: string[]) =>
  lines.map((line, at): [string, string] => [at === 0 ? label : '', line])

export async function show(session: Session, { name, json }: { name: string; json?: boolean }) {
  const toggles = await session.open()
  const features = session.featuresOf(toggles)
  const loaded = features.loaded(name)
  const { provider } = toggles.explain(name)
  if (!loaded) {
    const hint = provider
      ? ` The provider ${quote(provider)} defines it: try "togglery check".`
      : suggestion(
          name,
          features.loaded().map(({ feature }) => feature.name),
        )
    throw new CommandError(`There is no stored feature ${quote(name)}.${hint}`)
  }
  const { feature, problem } = loaded
  const grants = [...loaded.grants]
  if (json) return printJson({ ...feature, grants })

  const variants = isRecordList(feature.variants)
    ? feature.variants.map((variant) => `${quote(variant.name)}: ${variantText(variant)}`)
    : [variantsText(feature.variants)]
  print(paint('bold', name))
  printFields([
    ['State', paintState(stateOf(loaded))],
    ['Problem', problem],
    ['Overridden', provider && provider !== features.provider ? `by the provider ${quote(provider)}` : ''],
    ['Description', String(feature.description)],
    ['Tags', feature.tags.join(', ')],
    [feature.enabled && !feature.killed ? 'On' : 'Once on', audience(feature)],
    ['Conditions', hasConditions(feature) ? JSON.stringify(feature.conditions) : ''],
    ['Release', feature.release && (await features.releaseProgress(name))?.summary],
    ['Grants', entitiesText({ entities: grants, count: grants.length }, 20)],
    ...underOneLabel('Rules', ruleLines(feature.rules)),
    ['Rules as JSON', JSON.stringify(feature.rules)],
    ...underOneLabel('Variants', variants),
    ['Off variant', JSON.stringify(feature.offVariant)],
    ['Goal', feature.goal],
    ['Sample size', feature.sampleSize === null ? '' : String(feature.sampleSize)],
    ['Seed', feature.seed === name ? '' : feature.seed],
    ['Created', feature.createdAt && timeText(feature.createdAt)],
    ['Updated', feature.updatedAt && timeText(feature.updatedAt)],
    ['Revision', feature.revision > 0 ? String(feature.revision) : ''],
  ])
}
