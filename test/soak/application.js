// One process of an application, on built packages. It writes at random, and tells its parent all that it does and sees.
import { AsyncLocalStorage } from 'node:async_hooks'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { pathToFileURL } from 'node:url'
import { randomFrom } from './random.js'
import { bitsOf, digestOf, USERS, WITNESS } from './state.js'

const { build, kind, url, name, seed, timeout } = JSON.parse(process.argv[2])
const load = (file) => import(pathToFileURL(join(build, 'packages', file)).href)
const tell = (message) => process.send(message)
const { below, pick } = randomFrom(`${seed} ${name}`)
process.on('disconnect', () => process.exit())

/** `occupy` makes the application's own client or pool busy, and gives the function that ends that. */
async function openRedis() {
  const [{ Redis }, { RedisFeatureRepository }] = [
    await import('ioredis'),
    await load('store-redis/dist/index.js'),
  ]
  const client = new Redis(url).on('error', () => {})
  return {
    repository: new RedisFeatureRepository(client),
    occupy() {
      const key = `jobs:${name}:${Date.now()}`
      client.blpop(key, 0).catch(() => {})
      return async () => {
        const other = client.duplicate().on('error', () => {})
        await other.lpush(key, 'job').finally(() => other.disconnect())
      }
    },
  }
}

async function openSql() {
  const { KnexFeatureRepository } = await load('store-knex/dist/index.js')
  const log = { warn() {}, error() {} }
  const client = { postgres: 'pg', mysql: 'mysql2' }[kind]
  const knex = client
    ? (await import('knex')).default({ client, connection: url, pool: { min: 0, max: 3 }, log })
    : (await load('store-knex/dist/libsql.js')).libsqlClient(url, { log })
  return {
    repository: new KnexFeatureRepository(knex),
    occupy() {
      let end
      const ended = new Promise((resolve) => (end = resolve))
      const hold = async () => {
        const connection = await knex.client.acquireConnection()
        await ended
        await knex.client.releaseConnection(connection)
      }
      for (let request = 0; request < 10; request++) hold().catch(() => {})
      return end
    },
  }
}

const { repository, occupy } = await (kind === 'redis' ? openRedis() : openSql())
const { createToggleApi } = await load('core/dist/index.js')

const currentWrite = new AsyncLocalStorage()

// The parent builds its own account of the store from these, and so needs to trust no process's copy.
const commit = repository.journal.commit.bind(repository.journal)
repository.journal.commit = (base, changes, control) => {
  const described = changes.map(
    ({ entry: { id, parent, revision, reason, name, before, after }, granted, revoked }) => ({
      ...{ id, parent, revision, reason, name, after, from: before?.name },
      ...{ granted: bitsOf(granted), revoked: bitsOf(revoked) },
    }),
  )
  tell({ type: 'proposed', reason: currentWrite.getStore().reason, changes: described })
  currentWrite.getStore().tries++
  return commit(base, changes, control)
}

let toggles
let served
function observe() {
  if (toggles.status().stores[0].source === 'none') return
  const loaded = toggles.features.loaded().map(({ feature, grants }) => {
    return { feature, grants: bitsOf(grants), active: toggles.isActive(feature.name, { user_id: WITNESS }) }
  })
  const digest = digestOf(loaded)
  if (digest !== served)
    tell({ type: 'served', digest: (served = digest), revision: toggles.status().stores[0].revision })
}

let writes = 0
async function write(call) {
  const reason = `${name}#${++writes}`
  const current = { reason, tries: 0, start: performance.now() }
  const outcome = await currentWrite.run(current, call, toggles.features, { reason }).then(
    () => 'acknowledged',
    (error) => (
      tell({ type: 'log', text: `${reason} failed: ${error.code} ${error.message}` }),
      error.code ?? 'uncoded'
    ),
  )
  tell({
    type: 'outcome',
    reason,
    outcome,
    tries: current.tries,
    ms: Math.round(performance.now() - current.start),
  })
  return outcome
}

const anyName = () => `feature ${below(6)}`
function anyUsers() {
  // Within an entry's own list, beyond it, and beyond what a store writes in one step.
  const count = pick([1, 1, 1, 8, 8, 150, 150, 2500])
  const first = pick([0, below(USERS - count)])
  return Array.from({ length: count }, (_, index) => ({ type: 'user', id: first + index }))
}
const described = (name, { reason }) => ({ name, enabled: below(2) === 0, description: reason })
const WRITES = [
  (features, options) => features.import([described(anyName(), options)], options),
  (features, options) =>
    features.import(
      [0, 1, 2].map((at) => described(`feature ${at * 2 + below(2)}`, options)),
      options,
    ),
  (features, options) => features.update(anyName(), { description: options.reason }, options),
  (features, options) => features[pick(['kill', 'revive'])](anyName(), options),
  (features, options) => features.enableFor(anyName(), anyUsers(), options),
  (features, options) => features.enableFor(anyName(), anyUsers(), options),
  (features, options) => features.disableFor(anyName(), anyUsers(), options),
  (features, options) =>
    below(2) ? features.remove(anyName(), options) : features.rename(anyName(), anyName(), options),
]

let writing = false
let writer
let relieve

const commands = {
  migrate: () => repository.migrate(),
  async start() {
    const logger = { info() {}, warn: (_, text) => tell({ type: 'log', text }), error() {} }
    toggles = createToggleApi({
      repository,
      logger,
      timeout,
      cache: { poll: timeout / 4 },
      analytics: { flush: 2 },
    })
    toggles.on('error', ({ code, message, revisions }) => tell({ type: 'error', code, message, revisions }))
    toggles.on('change', observe)
    setInterval(observe, 200)
    await toggles.ready()
  },
  look() {
    observe()
    return { ...toggles.status().stores[0], digest: served, switchOn: toggles.isActive('switch') }
  },
  /** What the store itself holds, past any API. */
  async read() {
    const [head, features, grants] = [
      await repository.journal.head(),
      await repository.all(),
      await repository.allGrants(),
    ]
    const held = ({ name }) =>
      bitsOf(grants.filter(({ feature }) => feature === name).map(({ entity }) => entity))
    return { head, features: features.map((feature) => ({ feature, grants: held(feature) })) }
  },
  switchOn: () =>
    write((features, options) =>
      features.import([{ name: 'switch', enabled: true, killed: false }], options),
    ),
  kill: () => write((features, options) => features.kill('switch', options)),
  startWriting() {
    writing = true
    writer = (async () => {
      for (; writing; await sleep(50 + below(300))) await write(pick(WRITES))
    })()
  },
  async stopWriting() {
    writing = false
    await writer
  },
  occupy: () => void (relieve ??= occupy()),
  async relieve() {
    await relieve?.()
    relieve = undefined
  },
}

process.on('message', async ({ id, command }) => {
  try {
    tell({ id, result: await commands[command]() })
  } catch (error) {
    tell({ id, failure: `${error.code} ${error.message}` })
  }
})
tell({ id: 0 })
