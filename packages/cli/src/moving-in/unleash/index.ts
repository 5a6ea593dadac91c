import type { Conditions } from '@togglery/core'
import { quote } from '../../terminal/output.js'
import { all, ALWAYS, any, equals, hasId, NEVER, not, requires, test } from '../logic.js'
import { cannot, isSet, type Made, type Move } from '../move.js'
import { fieldOf, type System } from '../system.js'
import { attributeOf, constraintsOf, inRanges } from './constraints.js'
import { isUnleash, stateOf, type Segment, type Strategy, type Toggle } from './file.js'
import { NO_VARIANT, variantsOf } from './variants.js'

const COMPLETE = 'the reply of GET /api/client/features'

interface Source {
  move: Move
  toggles: Map<string, Toggle>
  segments: Map<unknown, Segment>
  exported: boolean
}

const listed = (text: unknown) => (text ? String(text).split(/\s*,\s*/) : [])

function rollout(move: Move, given: unknown, stickiness: string, groupId: unknown): Conditions {
  const percentage = Math.min(Math.floor(Number(given)), 100)
  if (!(percentage > 0)) return NEVER
  const drawn = stickiness === 'default' || stickiness === 'random'
  if (percentage === 100) return drawn ? ALWAYS : hasId(attributeOf(move, stickiness))
  if (stickiness === 'random') cannot('it is on by chance, anew at each check')
  if (drawn) move.note('Where Unleash drew lots, for want of a userId or sessionId, a rollout is off.')
  const by = drawn ? ['user_id', 'sessionId'] : attributeOf(move, stickiness)
  return { rollout: { percentage, by, seed: String(groupId || ''), hash: 'unleash' } }
}

function ownTest(move: Move, { name, parameters }: Strategy): Conditions {
  const { percentage, groupId, ...given } = parameters ?? {}
  switch (name) {
    case 'default':
      return ALWAYS
    case 'userWithId':
      return equals('user_id', listed(given.userIds))
    case 'flexibleRollout':
      return rollout(move, given.rollout, String(given.stickiness || 'default'), groupId)
    case 'gradualRolloutUserId':
      return rollout(move, percentage, 'userId', groupId)
    case 'gradualRolloutSessionId':
      return rollout(move, percentage, 'sessionId', groupId)
    case 'gradualRolloutRandom':
      return rollout(move, percentage, 'random', groupId)
    case 'remoteAddress': {
      const isV4 = (address: string) => /^[\d.]+(\/\d+)?$/.test(address)
      const others = listed(given.IPs).filter((address) => !isV4(address))
      return any(inRanges('remoteAddress', listed(given.IPs).filter(isV4)), equals('remoteAddress', others))
    }
    case 'applicationHostname':
      move.note(`Unleash's SDK looked up the host's name by itself. Now pass it as "hostname".`)
      return given.hostNames ? test('hostname', { is: listed(given.hostNames), ignore_case: true }) : NEVER
  }
  return cannot(
    `its strategy ${quote(String(name))} is code of your own. In Unleash, replace it with constraints on a context field; or write it here as conditions`,
  )
}

function inSegment({ move, segments, exported }: Source, id: unknown): Conditions {
  const segment = segments.get(id)
  if (!segment?.constraints && (exported || segment || segments.size === 0)) {
    const name = quote(String(segment?.name ?? id))
    cannot(
      `the file lacks the rules of the segment ${name}. Import ${COMPLETE}, or give the reply of GET /api/admin/segments with --segments`,
    )
  }
  if (!segment) {
    move.note(`The segment ${String(id)} does not exist. As in the SDK, no one is in it.`)
    return NEVER
  }
  // Only the id is sure to be unique, and to be in every file.
  return move.segment(String(segment.id), () => ({
    description: segment.name,
    conditions: constraintsOf(move, segment.constraints),
  }))
}

function dependenciesOf({ move, toggles, exported }: Source, toggle: Toggle): Conditions[] {
  return (toggle.dependencies ?? []).map(({ feature: name, enabled, variants }) => {
    const parent = toggles.get(name)
    if (!parent && exported)
      cannot(`it depends on ${quote(name)}, which the export lacks. Import ${COMPLETE}`)
    if (!parent || parent.dependencies?.length) {
      move.note(`${quote(toggle.name)} is never on, as in the SDK: its parent is missing, or has a parent.`)
      return NEVER
    }
    const known = move.parent(name).variants?.map((variant) => variant.name) ?? []
    if (!isSet(enabled ?? true, 'enabled')) return not(requires(name))
    if (!variants?.length || (known.length === 0 && variants.includes(NO_VARIANT))) return requires(name)
    const variant = known.filter((one) => variants.includes(one))
    return variant.length > 0 ? { requires: [{ name, variant }] } : NEVER
  })
}

function featureOf(source: Source, toggle: Toggle): Made {
  const { move, exported } = source
  const enabled = isSet(toggle.enabled, 'enabled')
  if (!toggle.strategies && enabled) cannot(`the file lacks its strategies. Import ${COMPLETE}`)
  const active = (toggle.strategies ?? []).filter(({ disabled }) => !isSet(disabled, 'disabled'))
  // Without strategies it would be on for everyone.
  if (enabled && active.length === 0 && (exported || toggle.strategies?.length))
    cannot(`the file has no active strategy for it, as when a release plan decides. Import ${COMPLETE}`)
  const strategies = active.map((strategy): [Strategy, Conditions] => [
    strategy,
    all(
      constraintsOf(move, strategy.constraints),
      ...(strategy.segments ?? []).map((id) => inSegment(source, id)),
      ownTest(move, strategy),
    ),
  ])
  const anyStrategy = strategies.length > 0 ? any(...strategies.map(([, holds]) => holds)) : ALWAYS
  return {
    enabled,
    description: toggle.description,
    tags: toggle.tags?.map(({ type, value }) => (type === 'simple' ? value : `${type}:${value}`)),
    conditions: all(...dependenciesOf(source, toggle), anyStrategy),
    ...variantsOf(move, toggle, strategies),
  }
}

export const unleash: System = {
  title: 'Unleash',
  options: ['sourceEnvironment', 'segments'],
  expects: `${COMPLETE}, a backup of the SDK or of Edge, or an export`,
  recognises: isUnleash,
  translate(document, move, options) {
    const { features, segments, exported = false } = stateOf(document, options)
    const more = (fieldOf(options.segments, 'segments') ?? []) as Segment[]
    const live = features.filter(({ archived }) => !archived)
    const source: Source = {
      move,
      exported,
      toggles: new Map(live.map((toggle) => [toggle.name, toggle])),
      segments: new Map([...(segments ?? []), ...more].map((segment) => [segment.id, segment])),
    }
    if (exported) move.note(`An export lacks the strategies of release plans. They are in ${COMPLETE}.`)
    for (const toggle of live) move.flag(toggle.name, () => featureOf(source, toggle))
  },
}
