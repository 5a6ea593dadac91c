// Each gives `(name, user) => boolean` for a scenario, makes a fresh context for each check, and uses no network.
import { EventEmitter } from 'node:events'
import { isOn, NAMES, ORDERED, PLANS, ROLES } from './workload.js'

const byName = (define) => Object.fromEntries(NAMES.map((name, index) => [name, define(name, index)]))

const FIELDS = {
  onOff: (index) => ({ enabled: isOn(index) }),
  rules: () => ({ conditions: { user_roles: ROLES, custom: { plan: 'pro' } } }),
  rollout: () => ({ conditions: { rollout: 25 } }),
  is: () => ({ conditions: { custom: { plan: { is: PLANS } } } }),
  in: () => ({ conditions: { custom: { plan: { in: PLANS } } } }),
  ordered: () => ({
    variants: ['b', 'a'].map((name, index) => ({ name, weight: 1 - index, value: name })),
    rules: ORDERED.map(([role, plan, variant]) => ({
      when: { user_roles: [role], ...(plan && { custom: { plan } }) },
      serve: { variant },
    })),
  }),
  variant: () => ({ variants: ['a', 'b'].map((name) => ({ name, weight: 50 })) }),
}

/** `kindOf` gives the scenario of the feature at an index. */
export async function createToggles(kindOf) {
  const { createToggleApi } = await import('@togglery/core')
  const toggles = createToggleApi()
  await toggles.ready()
  await toggles.features.import(
    NAMES.map((name, index) => ({ name, enabled: true, ...FIELDS[kindOf(index)](index) })),
  )
  return toggles
}

const TARGETING = {
  rules: {
    if: [{ and: [{ in: [{ var: 'role' }, ROLES] }, { '===': [{ var: 'plan' }, 'pro'] }] }, 'on', 'off'],
  },
  rollout: { fractional: Object.entries({ on: 25, off: 75 }) },
  ordered: {
    if: [
      ...ORDERED.flatMap(([role, plan, variant]) => {
        const hasRole = { '===': [{ var: 'role' }, role] }
        return [plan ? { and: [hasRole, { '===': [{ var: 'plan' }, plan] }] } : hasRole, variant]
      }),
      'b',
    ],
  },
  variant: { fractional: Object.entries({ a: 50, b: 50 }) },
}

export async function createFlagd(kindOf) {
  const { FlagdCore } = await import('@openfeature/flagd-core')
  const flags = byName((_name, index) => {
    const kind = kindOf(index)
    const flag =
      kind === 'variant' || kind === 'ordered'
        ? { variants: { a: 'a', b: 'b' }, defaultVariant: 'a' }
        : {
            variants: { on: true, off: false },
            defaultVariant: kind === 'onOff' && isOn(index) ? 'on' : 'off',
          }
    return { state: 'ENABLED', ...flag, targeting: TARGETING[kind] }
  })
  const core = new FlagdCore()
  core.setConfigurations(JSON.stringify({ flags }))
  return core
}

export const CONTENDERS = {
  async 'Map.get'() {
    const map = new Map(NAMES.map((name, index) => [name, isOn(index)]))
    return (name) => map.get(name)
  },

  async Togglery(scenario) {
    const toggles = await createToggles(() => scenario)
    if (scenario === 'ordered')
      return (name, { id, role, plan }) => toggles.value(name, '', { user_id: id, role, plan }) === 'a'
    if (scenario === 'variant')
      return (name, { id, role, plan }) => toggles.variant(name, { user_id: id, role, plan }).name === 'a'
    return (name, { id, role, plan }) => toggles.isActive(name, { user_id: id, role, plan })
  },

  async flagd(scenario) {
    const core = await createFlagd(() => scenario)
    if (scenario === 'ordered')
      return (name, { id, role, plan }) =>
        core.resolveStringEvaluation(name, '', { targetingKey: id, role, plan }).value === 'a'
    return (name, { id, role, plan }) =>
      core.resolveBooleanEvaluation(name, false, { targetingKey: id, role, plan }).value
  },

  // The multi-user client, which its makers recommend for servers over an instance for each request.
  async GrowthBook(scenario) {
    const { GrowthBookClient } = await import('@growthbook/growthbook')
    const rule = {
      rules: { condition: { role: { $in: ROLES }, plan: 'pro' }, force: true },
      rollout: { coverage: 0.25, hashAttribute: 'id', force: true },
    }[scenario]
    const features = byName((_name, index) =>
      rule ? { defaultValue: false, rules: [rule] } : { defaultValue: isOn(index) },
    )
    const client = new GrowthBookClient().initSync({ payload: { features } })
    return (name, { id, role, plan }) => client.isOn(name, { attributes: { id, role, plan } })
  },

  async Unleash(scenario) {
    const { Unleash } = await import('unleash-client')
    const among = (contextName, values) => ({ contextName, operator: 'IN', values })
    const features = byName((name, index) => ({
      name,
      enabled: scenario !== 'onOff' || isOn(index),
      strategies: {
        onOff: [],
        rules: [
          { name: 'default', parameters: {}, constraints: [among('role', ROLES), among('plan', ['pro'])] },
        ],
        rollout: [
          {
            name: 'flexibleRollout',
            parameters: { rollout: '25', stickiness: 'userId', groupId: name },
            constraints: [],
          },
        ],
      }[scenario],
    }))
    const repository = Object.assign(new EventEmitter(), {
      getToggle: (name) => features[name],
      start() {},
      stop() {},
    })
    // The address is required, and never used: the repository is ours and metrics are off.
    const client = new Unleash({
      appName: 'bench',
      url: 'http://unused.invalid/',
      repository,
      disableMetrics: true,
    })
    repository.emit('ready')
    await new Promise(setImmediate)
    return (name, { id, role, plan }) => client.isEnabled(name, { userId: id, role, plan })
  },

  // Its only public check is asynchronous.
  async LaunchDarkly(scenario) {
    const { init, integrations } = await import('@launchdarkly/node-server-sdk')
    const data = new integrations.TestData()
    const clause = (attribute, values) => ({ contextKind: 'user', attribute, op: 'in', values })
    const split = {
      variations: [
        { variation: 0, weight: 25_000 },
        { variation: 1, weight: 75_000 },
      ],
    }
    for (const [index, key] of NAMES.entries()) {
      await data.usePreconfiguredFlag({
        ...{ key, version: 1, salt: 's', variations: [true, false], offVariation: 1 },
        on: scenario !== 'onOff' || isOn(index),
        rules:
          scenario === 'rules'
            ? [{ id: 'r', variation: 0, clauses: [clause('role', ROLES), clause('plan', ['pro'])] }]
            : [],
        fallthrough: { onOff: { variation: 0 }, rules: { variation: 1 }, rollout: { rollout: split } }[
          scenario
        ],
      })
    }
    const client = init('unused', {
      updateProcessor: data.getFactory(),
      sendEvents: false,
      diagnosticOptOut: true,
    })
    await client.waitForInitialization({ timeout: 10 })
    return (name, { id, role, plan }) => client.variation(name, { kind: 'user', key: id, role, plan }, false)
  },
}
