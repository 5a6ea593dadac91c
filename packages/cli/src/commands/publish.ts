import { existsSync, readdirSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import type { PublishedFile, TogglePlugin } from '@togglery/core'
import { commaList, oneOf } from '../arguments.js'
import { CommandError } from '../command-error.js'
import { configName, configTemplate, literal } from '../project/config-template.js'
import { replaceFile } from '../project/files.js'
import { importNames } from '../project/manifest.js'
import type { Session } from '../session.js'
import { note, print, toJson } from '../terminal/output.js'
import { printTable } from '../terminal/table.js'

type Offer = PublishedFile & { plugin: string }

/** The migration, for the table that the store's URL names: knex may run it where that URL is not set. */
function forTableOf(session: Session, { tag, path, ...file }: PublishedFile): PublishedFile {
  async function contents() {
    const { table } = session.url
    const text = await file.contents()
    return table ? text.replace("'togglery_features'", () => literal(table)) : text
  }
  return { tag, path, contents }
}

async function offersFor(session: Session, needsConfig: boolean): Promise<Offer[]> {
  const { root, configFile } = session
  const { knexPlugin } = await import('@togglery/store-knex')
  const own: PublishedFile[] = [
    {
      tag: 'config',
      path: configFile ? basename(configFile) : configName(root),
      contents: () => configTemplate(root, session.url),
    },
    {
      tag: 'lang',
      path: 'lang/togglery/en.json',
      contents: async () => `${toJson((await import('@togglery/admin')).defaultMessages)}\n`,
    },
  ]
  const plugins: Pick<TogglePlugin, 'name' | 'publishes'>[] = [
    { name: 'togglery', publishes: own },
    knexPlugin,
    ...((await session.config(needsConfig && session.flags.store === undefined)).options.plugins ?? []),
  ]
  const unique = new Map(plugins.map(({ name, publishes = [] }) => [name, publishes]))
  return [...unique].flatMap(([plugin, files]) =>
    files
      .map((file) => (plugin === knexPlugin.name ? forTableOf(session, file) : file))
      .map((file) => ({ plugin, tag: file.tag, path: file.path, contents: () => file.contents() })),
  )
}

/** An earlier copy under another timestamp is the same file: a second one would run the migration twice. */
function targetOf(root: string, { path, plugin }: Offer, at: number): string {
  const timestamp = new Date(at).toISOString().replace(/\D/g, '').slice(0, 14)
  const target = resolve(root, path.replaceAll('{timestamp}', timestamp))
  const inside = relative(root, target)
  if (inside.split(sep)[0] === '..' || isAbsolute(inside)) {
    throw new CommandError(`The plugin ${plugin} would write ${path}, which is outside the project.`)
  }
  const folder = dirname(target)
  const timeless = (name: string) => name.replace(/\d{14}/g, '')
  if (!basename(path).includes('{timestamp}') || !existsSync(folder)) return target
  const earlier = readdirSync(folder).find((name) => timeless(name) === timeless(basename(target)))
  return earlier ? join(folder, earlier) : target
}

export async function publish(session: Session, input: { tag?: string[]; plugin?: string; force?: boolean }) {
  const { root } = session
  const tags = (input.tag ?? []).flatMap(commaList)
  // Replacing a broken configuration must not depend on loading it.
  const replacesConfig =
    Boolean(input.force) && tags.join() === 'config' && (input.plugin ?? 'togglery') === 'togglery'
  let offers = await (replacesConfig
    ? offersFor(session, true).catch(() => offersFor(session, false))
    : offersFor(session, true))
  if (tags.length === 0 && input.plugin === undefined) {
    printTable(
      ['tag', 'plugin', 'file'],
      offers.map(({ tag, plugin, path }) => [tag, plugin, path]),
    )
    return note('Choose with --tag or --plugin.')
  }
  const known = (field: 'tag' | 'plugin') => [...new Set(offers.map((offer) => offer[field]))]
  if (input.plugin !== undefined) {
    const plugin = oneOf(input.plugin, '--plugin', known('plugin'))
    offers = offers.filter((offer) => offer.plugin === plugin)
  }
  for (const tag of tags) oneOf(tag, '--tag', known('tag'))
  if (tags.length > 0) offers = offers.filter(({ tag }) => tags.includes(tag))

  const from = importNames(root)
  const now = Date.now()
  // A second apart, so that migrations run in the order in which they are listed.
  const planned = offers.map((offer, index) => ({ offer, target: targetOf(root, offer, now + index * 1000) }))
  for (const { offer, target } of planned) {
    const shown = relative(session.cwd, target)
    if (existsSync(target) && !input.force) {
      print(`Kept ${shown}, which exists. --force overwrites it.`)
      continue
    }
    const ours = /(?<=['"])@togglery\/((?:core|store-knex|store-redis)(?:\/\w+)?)(?=['"])/g
    await replaceFile(
      target,
      (await offer.contents()).replace(ours, (_, entry: string) => from(entry)),
    )
    print(`Wrote ${shown}.`)
  }
}
