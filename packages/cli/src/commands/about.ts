import type { ToggleApi, TogglePlugin } from '@togglery/core'
import { messageOf } from '../command-error.js'
import { within } from '../deadline.js'
import { installedVersion, ownVersion } from '../project/manifest.js'
import { storesOf, type Session } from '../session.js'
import { timeText } from '../terminal/features.js'
import { paint, plural, print, printJson } from '../terminal/output.js'
import { withoutSecrets } from '../terminal/passwords.js'
import { printFields } from '../terminal/table.js'

const PACKAGES = [
  ...['core', 'store-knex', 'store-redis', 'adapter-express', 'adapter-koa', 'admin'].map(
    (it) => `@togglery/${it}`,
  ),
  ...['knex', 'pg', 'mysql2', 'libsql', 'ioredis'],
]

async function sectionOf(plugin: TogglePlugin, toggles: ToggleApi) {
  const section = { name: plugin.name, commands: (plugin.commands ?? []).map(({ name }) => name) }
  try {
    return {
      ...section,
      about: withoutSecrets((await within(5, 'Its "about"', plugin.about?.(toggles))) ?? {}),
    }
  } catch (error) {
    return { ...section, about: { error: messageOf(error) } }
  }
}

async function gather(session: Session) {
  const { file, options } = await session.config()
  const toggles = await session.create()
  const failure = await toggles.ready().then(() => undefined, messageOf)
  // `ready()` stops at the first failure, and the other stores may still be loading.
  if (failure) await toggles.refresh().catch(() => {})
  const { environment, timeZone, providers, stores, webhooks } = toggles.status()
  const places = new Map(storesOf(toggles).map((it) => [it.provider, it.repository.describe?.()]))
  const installed = PACKAGES.map((name) => [name, installedVersion(session.root, name)] as const)
  const versions: Record<string, string | undefined> = {
    togglery: ownVersion(),
    node: process.versions.node,
    ...Object.fromEntries(installed),
  }
  return withoutSecrets({
    versions,
    config: file ?? null,
    storeFrom: session.source,
    environment,
    timeZone,
    providers,
    stores: stores.map((store) => ({
      ...store,
      location: session.absent
        ? `${session.path(session.url.address)}, not created yet`
        : (places.get(store.provider) ?? null),
    })),
    webhooks,
    plugins: await Promise.all((options.plugins ?? []).map((plugin) => sectionOf(plugin, toggles))),
    error: failure ?? null,
  })
}

type Report = Awaited<ReturnType<typeof gather>>

function printReport({
  versions,
  config,
  storeFrom,
  environment,
  timeZone,
  providers,
  stores,
  webhooks = [],
  plugins,
}: Report) {
  const section = (title: string, fields: Parameters<typeof printFields>[0]) => {
    print(paint('bold', title))
    printFields(fields)
  }
  section('Versions', Object.entries(versions))
  section('Project', [
    ['Configuration', config ?? 'none'],
    ['Store from', storeFrom],
    ['Environment', environment],
    ['Time zone', timeZone],
    [
      'Chain',
      providers.map(({ name, driver }) => (name === driver ? name : `${name} (${driver})`)).join(' → '),
    ],
  ])
  for (const { provider, location, state, error, features, revision } of stores) {
    section(`Store: ${provider}`, [
      ['Location', location],
      ['Health', paint(state === 'ok' ? 'green' : 'red', error ? `${state} (${error.code})` : state)],
      ['Holds', state === 'ok' ? `${plural(features, 'feature')}, at revision ${revision}` : ''],
    ])
  }
  for (const { host, format, state, error, failingSince, pending } of webhooks) {
    const since = failingSince ? ` since ${timeText(failingSince)}` : ''
    section(`Webhook: ${host}`, [
      ['Format', format],
      ['Health', paint(state === 'ok' ? 'green' : 'red', state + since)],
      ['Error', error],
      ['Pending', pending > 0 ? plural(pending, 'change') : ''],
    ])
  }
  for (const { name, commands, about } of plugins) {
    const facts = Object.entries(about).map(([key, value]): [string, string] => [
      key,
      typeof value === 'string' ? value : JSON.stringify(value),
    ])
    section(`Plugin: ${name}`, [...facts, ['Commands', commands.join(', ')]])
  }
}

export async function about(session: Session, { json }: { json?: boolean }): Promise<void> {
  const report = await gather(session)
  if (json) printJson(report)
  else printReport(report)
  if (report.error) throw new Error(report.error)
}
