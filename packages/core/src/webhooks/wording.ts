// A change in English, for a chat. Nothing here is escaped.
import type { Feature } from '../features/feature.js'
import { STORE_ENTRY, type GrantSummary, type JournalAction, type JournalEntry } from '../features/journal.js'
import type { Release } from '../features/release.js'
import { describeConditions, describeRules } from '../rules/describe.js'
import { counted } from '../values/counted.js'
import { isRecord, sameJson } from '../values/json.js'
import type { News } from './queue.js'

const LISTED_GRANTS = 5

export interface Words {
  headline: string
  details: string[]
  reason: string | null
}

const number = (count: number) => count.toLocaleString('en')

const quoted = (name: string) => `"${name}"`
const listed = (items: unknown[], separator = ', ') => items.join(separator) || 'none'

function duration(seconds: number): string {
  if (seconds > 0 && seconds % 3600 === 0) return counted(seconds / 3600, 'hour')
  return seconds > 0 && seconds % 60 === 0 ? counted(seconds / 60, 'minute') : counted(seconds, 'second')
}

function standing({ killed, enabled, conditions }: Feature): string {
  if (killed) return 'killed'
  return enabled ? `on ${describeConditions(conditions)}` : 'off'
}

function variantsOf({ variants }: Feature): string {
  // A row that was broken by hand must not hold up the queue.
  if (!Array.isArray(variants) || !variants.every(isRecord)) return 'broken'
  const valueOf = (value: unknown) => (value === undefined ? '' : `, value ${JSON.stringify(value)}`)
  return listed(variants.map(({ name, weight, value }) => `${name} (weight ${weight}${valueOf(value)})`))
}

const FIELDS: Record<string, (feature: Feature) => string> = {
  Variants: variantsOf,
  Rules: ({ rules = [] }) => listed(describeRules(rules), '; '),
  'Off variant': ({ offVariant }) => offVariant ?? 'none',
  Description: ({ description }) => (description ? quoted(description) : 'none'),
  Tags: ({ tags }) => listed(tags),
  Goal: ({ goal }) => goal ?? 'none',
  'Sample size': ({ sampleSize }) => String(sampleSize ?? 'none'),
}

function grants(label: string, { count, entities }: GrantSummary): string[] {
  const shown = entities.slice(0, LISTED_GRANTS).map(({ type, id }) => `${type}:${id}`)
  const more = count > shown.length ? ` and ${number(count - shown.length)} more` : ''
  return count > 0 ? [`${label}: ${listed(shown)}${more}`] : []
}

function differences({ action, before, after, granted, revoked }: JournalEntry): string[] {
  const [was, is] = [before && standing(before), after && standing(after)]
  const lines = was === is ? [] : [was && `Before: ${was}`, is && `Now: ${is}`]
  if (before && after && was === is && !sameJson(before.conditions, after.conditions)) {
    const [from, to] = [describeConditions(before.conditions), describeConditions(after.conditions)]
    // The words shorten a long list, and leave out a seed.
    lines.push(from === to ? `Conditions changed in a detail: ${to}` : `Conditions: ${from} → ${to}`)
  }
  if (before && after && before.name !== after.name && action !== 'rename')
    lines.push(`Name: ${quoted(before.name)} → ${quoted(after.name)}`)
  for (const [label, text] of Object.entries(FIELDS)) {
    const [from, to] = [before ? text(before) : 'none', after && text(after)]
    if (to !== null && from !== to) lines.push(before ? `${label}: ${from} → ${to}` : `${label}: ${to}`)
  }
  return [
    ...lines.filter((line) => line !== null),
    ...grants('Granted', granted),
    ...grants('Revoked', revoked),
  ]
}

function planOf({ steps, hold, guard }: Release): string {
  const ending = guard ? 'It rolls back by itself if more requests fail.' : 'It goes by the clock alone.'
  return `Steps: ${[...steps, 100].join('% → ')}%, each for at least ${duration(hold)}. ${ending}`
}

function releaseDeed({ action, name, before }: JournalEntry, release: Release): string | undefined {
  const { state, percentage, startAt, stages } = release
  const subject = `the release of ${quoted(name)}`
  const was = before?.release?.percentage ?? 0
  const fromTo = `from ${was}% to ${percentage}%`
  const going = was === percentage ? '' : `, going ${fromTo}`
  const start = startAt?.replace(/T(\d\d:\d\d).*/, ' $1 UTC')
  const started = `started ${subject} at ${percentage}%`
  const finished = `finished ${subject}${going}`
  const deeds: Partial<Record<JournalAction, string>> = {
    release: state === 'scheduled' ? `scheduled ${subject} for ${start}` : started,
    step: state === 'done' ? finished : stages.length === 1 ? started : `took ${subject} ${fromTo}`,
    pause: `paused ${subject} at ${percentage}%`,
    resume: `resumed ${subject}${state === 'scheduled' ? `, which starts at ${start}` : ` at ${percentage}%`}`,
    rollback: `rolled back ${subject}${going}`,
    abort: stages.length > 0 ? `aborted ${subject}${going}` : `called off ${subject} before its start`,
  }
  return deeds[action]
}

function featureDeed({ action, name, before, after, reverts }: JournalEntry): string {
  const it = quoted(name)
  const deeds: Partial<Record<JournalAction, string>> = {
    enable: `enabled ${it}`,
    disable: `disabled ${it}`,
    kill: `killed ${it}`,
    revive: `revived ${it}`,
    rename: `renamed ${quoted(before?.name ?? name)} to ${it}`,
    enableFor: `granted ${it}`,
    disableFor: `revoked ${it}`,
    revert: `undid revision ${reverts} of ${it}`,
    import: after ? `imported ${it}` : `removed ${it} in an import`,
    restore: `restored ${it}`,
  }
  return deeds[action] ?? `${after ? (before ? 'changed' : 'created') : 'removed'} ${it}`
}

function oneChange(entry: JournalEntry): [deed: string, details: string[]] {
  const { action, before, after } = entry
  const release = after?.release
  const deed = Array.isArray(release?.stages) && releaseDeed(entry, release)
  if (deed) return [deed, action === 'release' ? [planOf(release), ...differences(entry)] : []]
  const paused = release?.state === 'paused' && before?.release?.state !== 'paused'
  return [featureDeed(entry), [...differences(entry), ...(paused ? ['Its release is paused.'] : [])]]
}

function deedOf({ entries, count, to }: News & { kind: 'changes' }): [deed: string, details: string[]] {
  if (to.name === STORE_ENTRY && to.action === 'accept') return ['accepted the store as it is', []]
  if (to.name === STORE_ENTRY)
    return [`restored the store from its last known state, with ${counted(count - 1, 'feature')}`, []]
  if (count === 1) return oneChange(to)
  const lines = entries.map((entry) => {
    const [deed, details] = oneChange(entry)
    return `• ${[deed, ...details].join('. ')}`
  })
  const deed =
    to.action === 'import'
      ? `changed ${counted(count, 'feature')} in an import`
      : `made ${number(count)} changes at once`
  return [deed, count > lines.length ? [...lines, `… and ${number(count - lines.length)} more`] : lines]
}

export function inWords(news: News): Words {
  if (news.kind === 'gap') {
    const [from, to] = [news.from.revision + 1, news.to.revision]
    const which = from === to ? `revision ${to}` : `revisions ${from} to ${to}`
    const headline = `The history was pruned before ${counted(to - from + 1, 'change')} could be posted (${which})`
    return { headline, details: [], reason: null }
  }
  const [{ actor, reason }] = news.entries
  const [deed, details] = deedOf(news)
  // A long name must leave room for the deed, even once it is escaped.
  const who = actor === 'togglery' ? 'Togglery' : actor ? actor.replace(/^(.{60}).+/su, '$1…') : 'Someone'
  return { headline: `${who} ${deed}`, details, reason }
}
