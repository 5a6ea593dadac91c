import { describeConditions, type LoadedFeature, type ToggleApi } from '@togglery/core'
import { storesOf } from '../session.js'
import { audience } from '../terminal/features.js'
import { number, plural, quote } from '../terminal/output.js'

const DAYS = 7

/** How the stored feature stands, unless it gives everyone the answer that is kept. */
function disagreement(
  { feature, conditions, grants, problem }: LoadedFeature,
  keep: boolean,
): string | undefined {
  if (feature.killed) return keep ? 'killed' : undefined
  if (problem !== undefined) return keep ? 'broken, and so off' : undefined
  const granted = plural(grants.size, 'grant')
  if (!feature.enabled) return grants.size > 0 ? `off except through ${granted}` : keep ? 'off' : undefined
  const refuses = feature.rules?.some(({ serve }) => serve === 'off')
  const isForAll =
    !refuses &&
    [{}, { rollout: 100 }].some((all) => describeConditions(all) === describeConditions(conditions))
  return keep && isForAll ? undefined : `on ${audience({ ...feature, conditions })}`
}

function fromProviders(toggles: ToggleApi, name: string, keep: boolean): string[] {
  const stored = storesOf(toggles).flatMap((features) => features.loaded(name) ?? [])
  const states = stored.flatMap((it) => disagreement(it, keep) ?? [])
  const but = `but --keep ${keep ? 'on' : 'off'} makes it ${keep ? 'on' : 'off'} for everyone`
  if (states.length > 0) return states.map((state) => `In the store ${quote(name)} is ${state}, ${but}.`)
  const { active, provider } = toggles.explain(name)
  if (active === keep) return []
  if (provider === undefined) return [`No provider defines ${quote(name)}, so it is off, ${but}.`]
  return [`The provider ${quote(provider)} says that ${quote(name)} is ${active ? 'on' : 'off'}, ${but}.`]
}

function fromDependants(toggles: ToggleApi, name: string): string[] {
  const stored = storesOf(toggles).flatMap((features) => features.loaded())
  const names = stored
    .filter(({ requires }) => requires.includes(name))
    .map(({ feature }) => quote(feature.name))
  if (names.length === 0) return []
  return [
    `${quote(name)} is required by ${names.join(', ')}. It stays in force there, and cannot be removed, until you change that.`,
  ]
}

async function fromUsage(toggles: ToggleApi, name: string, keep: boolean): Promise<string[]> {
  const [usage] = await toggles.analytics.usage([name], { days: DAYS })
  if (!usage) return []
  const off = usage.off + usage.unknown
  const other = keep ? off : usage.on
  if (other === 0) return []
  return [
    `In the last ${DAYS} days, ${number(other)} of ${plural(usage.on + off, 'check')} of ${quote(name)} answered ${keep ? 'off' : 'on'}.`,
  ]
}

/** What speaks against keeping that side. */
export async function warningsAbout(toggles: ToggleApi, name: string, keep: boolean): Promise<string[]> {
  const usage = await fromUsage(toggles, name, keep).catch((error: Error) => [
    `The recent checks of ${quote(name)} were not compared with --keep: ${error.message}`,
  ])
  return [...fromProviders(toggles, name, keep), ...usage, ...fromDependants(toggles, name)]
}
