import { basename, join, relative } from 'node:path'
import { oneOf } from '../arguments.js'
import { CommandError } from '../command-error.js'
import { configName, configTemplate } from '../project/config-template.js'
import { replaceFile } from '../project/files.js'
import { findFramework, FRAMEWORKS, linesToAdd, type Framework } from '../project/frameworks.js'
import { hasDriver } from '../stores/clients.js'
import { dependsOn, importNames } from '../project/manifest.js'
import { Session } from '../session.js'
import { EMBEDDED_FILE, parseStoreUrl, type StoreKind } from '../stores/store-url.js'
import { paint, print } from '../terminal/output.js'
import { ask, choose, confirm, isInteractive } from '../terminal/prompt.js'
import { migrateStores } from './migrate.js'

const STORES = {
  sqlite: 'SQLite (a file)',
  postgres: 'PostgreSQL',
  mysql: 'MySQL or MariaDB',
  redis: 'Redis',
}

const USUAL_URLS: Record<StoreKind, string> = {
  sqlite: `sqlite:${EMBEDDED_FILE}`,
  postgres: 'postgres://localhost:5432/app',
  mysql: 'mysql://root@localhost:3306/app',
  redis: 'redis://localhost:6379',
}

const DRIVERS: Record<StoreKind, string[]> = {
  sqlite: ['knex', 'libsql'],
  postgres: ['knex', 'pg'],
  mysql: ['knex', 'mysql2'],
  redis: ['ioredis'],
}

interface Input {
  framework?: string
  migrate?: boolean
  yes?: boolean
  force?: boolean
}

async function chooseFramework(root: string, given: string | undefined, asks: boolean): Promise<Framework> {
  if (given !== undefined) return oneOf(given, '--framework', Object.keys(FRAMEWORKS) as Framework[])
  const found = findFramework(root)
  return asks ? choose<Framework>('Which framework does the application use?', FRAMEWORKS, found) : found
}

async function chooseUrl(given: string | undefined, asks: boolean): Promise<string> {
  if (given?.includes(':')) return given
  const fromEnvironment = process.env.TOGGLERY_STORE
  const usual = fromEnvironment ? parseStoreUrl(fromEnvironment, 'TOGGLERY_STORE').kind : 'sqlite'
  let kind = usual
  if (given !== undefined) kind = oneOf(given, '--store', ['sqlite', 'postgres', 'mysql', 'redis'])
  else if (asks) kind = await choose('Where should the features be stored?', STORES, usual)
  if (fromEnvironment && kind === usual) return fromEnvironment
  if (!asks || kind === 'sqlite' || given !== undefined) return USUAL_URLS[kind]
  return ask('Its URL (a password is not written to the file)', USUAL_URLS[kind])
}

function missingPackages(root: string, framework: Framework, kind: StoreKind): string[] {
  const from = importNames(root)
  const ours = [
    'core',
    kind === 'redis' ? 'store-redis' : 'store-knex',
    ...(framework === 'none' ? [] : [`adapter-${framework}`]),
  ]
  const separate = ours.map(from).filter((name) => name.startsWith('@'))
  // The umbrella brings both along. Next.js alone looks for knex in the project, as an external package.
  const hasSqlite = kind === 'sqlite' && separate.length === 0
  const drivers = hasSqlite ? (framework === 'next' ? ['knex'] : []) : DRIVERS[kind]
  const needed = [...separate, ...drivers]
  return needed.filter((name) => !dependsOn(root, name))
}

function printStep(title: string, lines: string[]): void {
  print()
  print(paint('bold', title))
  for (const line of lines) print(line && `  ${line}`)
}

export async function init(session: Session, input: Input): Promise<void> {
  const { root, configFile } = session
  if (configFile && !input.force) throw new CommandError(`${configFile} exists. Add --force to overwrite it.`)
  const asks = isInteractive() && !input.yes
  const framework = await chooseFramework(root, input.framework, asks)
  const url = await chooseUrl(session.flags.store, asks)
  const store = parseStoreUrl(url, 'The store')
  const migrates =
    input.migrate ??
    (store.kind !== 'redis' && asks ? await confirm('Create its tables now?', true) : store.kind === 'sqlite')

  // The builds of these two take in every TypeScript file of the project. Nest's would then move dist/main.js.
  const name = framework === 'nest' || framework === 'next' ? 'togglery.config.mjs' : configName(root)
  const file = configFile ?? join(root, name)
  await replaceFile(file, configTemplate(root, store))
  print(`Wrote ${relative(session.cwd, file)}.`)

  const missing = missingPackages(root, framework, store.kind)
  const ours = missing.filter((name) => name.startsWith('@togglery/'))
  const others = missing.filter((name) => !ours.includes(name))
  // No command for our own: only the user knows whether they come from tarballs or a registry.
  if (ours.length > 0) printStep('Install these, from where you got this command:', [ours.join(' ')])
  if (others.length > 0) printStep('Install:', [`npm install ${others.join(' ')}`])
  if (store.kind !== 'sqlite') {
    printStep(`${basename(file)} never holds a password. If the store has one, set its full URL:`, [
      'TOGGLERY_STORE=…',
    ])
  }
  printStep('Add to your application:', linesToAdd(root, framework, store))
  // Without its driver, the store cannot be reached yet.
  const lacksDriver = (store.kind === 'postgres' || store.kind === 'mysql') && !hasDriver(store.kind, root)
  if (!migrates || lacksDriver) {
    if (store.kind !== 'redis')
      printStep(migrates ? 'Then create the tables, which needs that driver:' : 'Create the tables:', [
        'npx togglery migrate',
      ])
    return
  }
  print()
  // Through the URL, which has the password. A file's path is relative to the configuration.
  process.chdir(root)
  const direct = new Session({ store: url })
  session.onClose(() => direct.close())
  await migrateStores(direct, await direct.create({ creates: true }))
}
