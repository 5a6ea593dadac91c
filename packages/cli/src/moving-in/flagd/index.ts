import { createToggleApi, type JsonValue } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { counted } from '../../transfer/counted.js'
import { featureOf, type HashedSplit, type Served, type Step } from '../flag.js'
import { ALWAYS } from '../logic.js'
import { cannot, type Made } from '../move.js'
import { fieldOf, hasMemberWith, type System } from '../system.js'
import { casesOf, type Case } from './results.js'
import type { Setting } from './tests.js'

interface Definition {
  key?: string
  state: string
  variants: Record<string, JsonValue>
  defaultVariant?: string | null
  targeting?: unknown
  description?: string
  metadata?: { description?: string }
}

const MOST_WEIGHT = 1_000_000
const MOST_STEPS = 100_000

const divisorOf = (a: number, b: number): number => (b === 0 ? a : divisorOf(b, a % b))

/** The variant that a split gives one id. Core has the hash, so a feature in memory is asked. */
async function variantFor({ split, seed, hash }: HashedSplit, id: string): Promise<string> {
  const toggles = createToggleApi({ analytics: false })
  try {
    const variants = [...new Set(split.map(({ variant }) => variant))].map((name) => ({ name, weight: 1 }))
    const rules = [{ when: {}, serve: { split, hash, seed: '' } }]
    await toggles.features.import([{ name: 'split', enabled: true, variants, rules }])
    return toggles.variant('split', { user_id: seed + id })?.name as string
  } finally {
    await toggles.close()
  }
}

async function servedFor(result: Case['result'], { variants, defaultVariant }: Definition): Promise<Served> {
  const nameOf = (given: unknown) => {
    const name = String(given ?? defaultVariant)
    return (given ?? defaultVariant) != null && Object.hasOwn(variants, name) ? name : null
  }
  if (typeof result !== 'object' || result === null) return nameOf(result)
  const weights = result.shares.map(({ weight }) => weight)
  const unit = Math.max(...weights) > MOST_WEIGHT ? weights.reduce(divisorOf) : 1
  // A variant without a value stands for the caller's default.
  const split = result.shares.map((it) => ({
    variant: nameOf(it.result) ?? '(default)',
    weight: it.weight / unit,
  }))
  const hashed = { split, ...result.buckets }
  return result.fixed === undefined ? hashed : variantFor(hashed, result.fixed)
}

async function madeOf(setting: Setting, definition: Definition): Promise<() => Made> {
  const { move, flagKey: name } = setting
  const { state, variants, defaultVariant, targeting } = definition
  if (state !== 'ENABLED' && state !== 'DISABLED')
    cannot(`its state is ${JSON.stringify(state)}, and not ENABLED or DISABLED`)
  if (defaultVariant && !Object.hasOwn(variants, defaultVariant))
    cannot(`it lacks its default variant ${quote(String(defaultVariant))}`)
  const steps: Step[] = []
  for (const { when, result } of casesOf(setting, targeting ?? null, Object.keys(variants)))
    steps.push({ when, serve: await servedFor(result, definition) })
  const enabled = state === 'ENABLED'
  const values = new Map(Object.entries(variants))
  if ([...values.values()].includes(true) && (!enabled || steps.some(({ serve }) => serve === null)))
    move.note(`${quote(name)} can give the caller's default. isActive then gives false.`)
  return () => ({
    ...featureOf(move, { name, enabled, gate: ALWAYS, off: null, values, steps }),
    description: definition.metadata?.description ?? definition.description,
  })
}

export const flagd: System = {
  title: 'flagd',
  options: ['oldSdk'],
  expects: 'the file of flag definitions, with "flags" at its top',
  recognises: (document) => hasMemberWith(fieldOf(document, 'flags'), 'state', 'variants'),
  async translate(document, move, { oldSdk = false }) {
    const flags = fieldOf(document, 'flags') as Record<string, Definition> | Definition[]
    const entries = Array.isArray(flags)
      ? flags.map((it) => [it?.key ?? '', it] as const)
      : Object.entries(flags)
    const evaluators = fieldOf(document, '$evaluators')
    await counted('Reading', 'flag', entries, async ([flagKey, definition]) => {
      const making = madeOf({ move, flagKey, evaluators, oldSdk, budget: MOST_STEPS }, definition)
      const failing = (error: unknown) => () => {
        throw error
      }
      move.flag(flagKey, await making.catch(failing))
    })
  },
}
