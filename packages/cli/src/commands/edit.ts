import type { Feature, FeaturePatch, Features, OrderedRule, VariantDefinition } from '@togglery/core'
import { commaList, json, jsonObject, validName, wholeNumber } from '../arguments.js'
import { CommandError } from '../command-error.js'
import type { Session } from '../session.js'
import { editLatest } from '../stores/edit-latest.js'
import { differences, entryText, standing } from '../terminal/features.js'
import { print, quote, warn } from '../terminal/output.js'
import { warnOfNearMiss } from './switch.js'

const UPDATES = {
  description: (text: string) => text,
  tags: commaList,
  variants(text: string) {
    if (/^\s*[[{]/.test(text)) return json(text, '--variants') as VariantDefinition[]
    const items = commaList(text).map((item) => /^(.*?)(?:[:=]([^:=]*))?$/s.exec(item) ?? [])
    if (new Set(items.map(([, , weight]) => weight === undefined)).size > 1) {
      throw new CommandError('Give every variant a weight, as in blue:70,green:30, or none for equal shares.')
    }
    return items.map(([, name = '', weight = '1']) => ({
      name: name.trim(),
      weight: wholeNumber(weight.trim(), `The weight of ${quote(name)}`, 0),
    }))
  },
  conditions: (text: string) => jsonObject(text, '--conditions'),
  rules: (text: string) => json(text || '[]', '--rules') as OrderedRule[],
  offVariant: (text: string) => text || null,
  goal: (text: string) => text || null,
  sampleSize: (text: string) => (text === '' ? null : wholeNumber(text, '--sample-size')),
} satisfies { [Field in keyof FeaturePatch]: (text: string) => FeaturePatch[Field] }

type UpdateInput = { name: string } & Partial<Record<keyof typeof UPDATES, string>>

const writable = async (session: Session, creates = false): Promise<Features> =>
  session.writable(await session.create({ creates }))

export async function add(session: Session, input: { name: string; enabled?: boolean }): Promise<void> {
  const name = validName(input.name)
  const features = await writable(session, true)
  const before = await features.get(name)
  const after = await features.add(name, input.enabled ?? false, session.author)
  if (before) return print(`${quote(name)} exists already, and stays ${standing(after)}.`)
  print(`Added ${quote(name)}, ${standing(after)}.`)
  warnOfNearMiss(features, name)
}

/** The short form of --variants has no room for values, and changing a weight must not lose them. */
function withValuesOf(stored: Feature, variants: readonly VariantDefinition[]): VariantDefinition[] {
  const known = new Map([stored.variants].flat().map((variant) => [variant?.name, variant]))
  return variants.map((variant) => ({ ...known.get(variant.name), ...variant }))
}

export async function update(session: Session, input: UpdateInput): Promise<void> {
  const { name } = input
  const patch: FeaturePatch = Object.fromEntries(
    Object.entries(UPDATES).flatMap(([field, parse]) => {
      const text = input[field as keyof typeof UPDATES]
      return text === undefined ? [] : [[field, parse(text)] as const]
    }),
  )
  if (Object.keys(patch).length === 0) {
    throw new CommandError(
      'Say what to change: --description, --tags, --variants, --conditions, --rules, --off-variant, --goal or --sample-size.',
    )
  }
  const features = await writable(session)
  const short = /^\s*[[{]/.test(input.variants ?? '') ? undefined : patch.variants
  const [before, after] = await editLatest(features, name, async (stored, ifRevision) => {
    const written = await (stored && short
      ? features.update(
          name,
          { ...patch, variants: withValuesOf(stored, short) },
          { ...session.author, ifRevision },
        )
      : features.update(name, patch, session.author))
    return [stored ?? null, written] as const
  })
  const changes = differences(before, after)
  print(changes.length > 0 ? `Updated ${quote(name)}:` : `${quote(name)} is like that already.`)
  for (const change of changes) print(`  ${change}`)
  if (after.goal !== null && after.variants.length === 0)
    warn('An experiment needs variants too: add --variants.')
}

export async function rename(session: Session, { from, to }: { from: string; to: string }): Promise<void> {
  await (await writable(session)).rename(from, to, session.author)
  print(`Renamed ${quote(from)} to ${quote(to)}. Code that checks the old name now gets "off".`)
}

export async function remove(session: Session, { name }: { name: string }): Promise<void> {
  const features = await writable(session)
  await features.remove(name, session.author)
  // Without a journal of the store's own, the revision ends with this process.
  const [entry] = features.repository.journal
    ? await features.history(name, { limit: 1 }).catch(() => [])
    : []
  print(`Removed ${quote(name)}.${entry ? ` "togglery revert ${entry.revision}" brings it back.` : ''}`)
}

export async function revert(session: Session, input: { revision: string }): Promise<void> {
  const revision = wholeNumber(input.revision, 'The revision')
  const features = await writable(session)
  const [latest] = await features.history(undefined, { limit: 1 })
  await features.revert(revision, session.author)
  const recent = await features.history(undefined, { limit: 20 }).catch(() => undefined)
  const entry = recent?.find((it) => it.reverts === revision && it.revision > (latest?.revision ?? 0))
  if (entry) print(`${quote(entry.name)}: ${entryText(entry)}.`)
  else
    print(
      `Revision ${revision} is undone${recent?.[0]?.id === latest?.id ? ' already. Nothing changed' : ''}.`,
    )
}
