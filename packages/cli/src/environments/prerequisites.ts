// What promoted features require of the target.
import { createToggleApi, type RequiredVariant } from '@togglery/core'
import { blocksIn } from '../moving-in/move.js'
import type { Session } from '../session.js'
import { standing } from '../terminal/features.js'
import { quote } from '../terminal/output.js'
import { compare } from './compare.js'
import type { Environment, Held } from './environment.js'

interface Requirement {
  name: string
  variants: string[]
}

export interface Prerequisites {
  /** Those that the target lacks and the source could give it, each with a sentence that says who needs it. */
  missing: Map<string, string>
  /** Those that the promotion leaves as they are in the target, and so relies on. */
  reliedOn: Set<string>
  warnings: Set<string>
}

const inFull = (required: string | RequiredVariant): Requirement =>
  typeof required === 'string'
    ? { name: required, variants: [] }
    : { name: required.name, variants: [required.variant].flat() }

/** At any depth of its conditions, the default ones and its ordered rules. */
function requirementsOf(held: Held | undefined): Requirement[] {
  if (!held || held.problem) return []
  const blocks = blocksIn({ conditions: held.conditions, rules: held.feature.rules })
  return blocks.flatMap(({ requires = [] }) => requires.map(inFull))
}

const lackedBy = (held: Held | undefined, variants: string[]) =>
  variants.find((variant) => held?.problem || !held?.feature.variants.some(({ name }) => name === variant))

/** The names that the configuration defines without a store. No provider that could connect anywhere is made. */
async function configuredNames(session: Session): Promise<Set<string>> {
  try {
    const { toggles, policies, plugins, container, providers } = (await session.config(true)).options
    const api = createToggleApi({
      ...{ toggles, policies, plugins, container },
      providers: (providers ?? [{ driver: 'conditional' }, { driver: 'local' }]).filter(({ driver }) =>
        ['conditional', 'local'].includes(driver as string),
      ),
      analytics: false,
      logger: { warn() {}, error() {} },
    })
    session.onClose(() => api.close())
    return new Set(api.getNames())
  } catch {
    // Then a prerequisite counts as missing, or is warned of: the safe side.
    return new Set()
  }
}

function warningOf(
  needs: string,
  inSource: Held | undefined,
  inTarget: Held,
  to: string,
): string | undefined {
  if (inTarget.problem) return `${needs}, which is broken in ${to}, and so off for everyone.`
  const fields = inSource ? compare(inSource, inTarget).map(({ field }) => field) : []
  const differs = fields.some((field) => !['description', 'tags', 'goal', 'sampleSize'].includes(field))
  const { feature } = inTarget
  if (!differs && (inSource || (feature.enabled && !feature.killed))) return undefined
  return `${needs}, which is not the same in ${to}: there it is ${standing(feature)}.`
}

export async function checkPrerequisites(
  session: Session,
  names: string[],
  from: Environment,
  to: Environment,
): Promise<Prerequisites> {
  const found: Prerequisites = { missing: new Map(), reliedOn: new Set(), warnings: new Set() }
  let configured: Set<string> | undefined
  // It grows while it is walked, so that one command can bring a whole chain along.
  const going = new Set(names)
  for (const dependant of going) {
    for (const { name, variants } of requirementsOf(from.held.get(dependant))) {
      if (going.has(name)) continue
      const [inSource, inTarget] = [from.held.get(name), to.held.get(name)]
      const needs = `${quote(dependant)} requires ${quote(name)}`
      const bring = (sentence: string) => void (going.add(name), found.missing.set(name, sentence))
      if (inTarget) {
        const variant = lackedBy(inTarget, variants)
        const warning = warningOf(needs, inSource, inTarget, to.name)
        if (variant !== undefined && inSource && lackedBy(inSource, variants) === undefined)
          bring(`${needs} to serve ${quote(variant)}, a variant that it does not have in ${to.name}.`)
        else if (warning) found.warnings.add(warning)
        found.reliedOn.add(name)
        continue
      }
      // What the configuration defines has no variants.
      const isConfigured = variants.length === 0 && (configured ??= await configuredNames(session)).has(name)
      if (inSource && !isConfigured) bring(`${needs}, which ${to.name} does not have.`)
      else if (inSource)
        found.warnings.add(
          `${needs}, which ${from.name} stores. In ${to.name}, the configuration decides it.`,
        )
      else if (!isConfigured) {
        found.warnings.add(
          `${needs}, which is in neither store nor in the configuration. It counts as off, unless the application defines it.`,
        )
      }
    }
  }
  return found
}

/**
 * The order in which to write, so that the changes can be undone one by one, last first: a prerequisite comes before
 * what now needs it, and after what no longer does.
 */
export function inUndoableOrder(names: string[], from: Environment, to: Environment): string[] {
  const earlier = new Map(names.map((name) => [name, new Set<string>()]))
  for (const name of names) {
    const needed = requirementsOf(from.held.get(name)).map((required) => required.name)
    for (const other of needed) earlier.get(name)?.add(other)
    for (const { name: other } of requirementsOf(to.held.get(name)))
      if (!needed.includes(other)) earlier.get(other)?.add(name)
  }
  const ordered: string[] = []
  const visit = (name: string) => {
    const first = earlier.get(name)
    if (!first) return
    earlier.delete(name)
    first.forEach(visit)
    ordered.push(name)
  }
  names.forEach(visit)
  return ordered
}
