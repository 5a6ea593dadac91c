import { existsSync } from 'node:fs'
import { join } from 'node:path'
import type { StoreKind, StoreUrl } from '../stores/store-url.js'
import { dependsOn, importNames, nearestManifest } from './manifest.js'

interface StorePart {
  imports: string[]
  setup: string
  repository: string
  close: string
}

/** JavaScript source for that text. */
export const literal = (text: string) =>
  `'${JSON.stringify(text).slice(1, -1).replace(/\\"/g, '"').replace(/'/g, "\\'")}'`

function sqlPart(store: StoreUrl, from: (entry: string) => string): StorePart {
  const imports = [`import { KnexFeatureRepository } from '${from('store-knex')}'`]
  const table = `env.TOGGLERY_TABLE || ${literal(store.table ?? 'togglery_features')}`
  const shared = {
    repository: `new KnexFeatureRepository(knex, {
    table: query.get('table') || ${table},
  })`,
    close: 'knex.destroy()',
  }
  if (store.kind === 'sqlite') {
    return {
      ...shared,
      imports: [
        ...imports,
        `import { libsqlClient } from '${from('store-knex/libsql')}'`,
        `import { resolve } from 'node:path'`,
      ],
      setup: `const file = store.replace(/^sqlite:(\\/\\/)?|\\?.*/g, '')
const knex = libsqlClient(resolve(import.meta.dirname, file))`,
    }
  }
  const connection =
    store.kind === 'postgres'
      ? `client: 'pg', connection: { connectionString: store }`
      : `client: 'mysql2', connection: { uri: store.replace(/\\btable=[^&]*&?/, '') }`
  return {
    ...shared,
    imports: [...imports, `import createKnex from 'knex'`],
    setup: `// If your application has a knex instance, import that one instead.
const knex = createKnex({ ${connection}, pool: { min: 0 } })`,
  }
}

function redisPart({ key, prefix }: StoreUrl, from: (entry: string) => string): StorePart {
  return {
    imports: [
      `import { RedisFeatureRepository } from '${from('store-redis')}'`,
      `import { Redis } from 'ioredis'`,
    ],
    setup: `// If your application has a client, import that one instead. Togglery reports outages itself.
const client = new Redis(store, { lazyConnect: true }).on('error', () => {})`,
    repository: `new RedisFeatureRepository(client, {
    key: query.get('key') || ${literal(key ?? 'feature_toggles')},
    prefix: query.get('prefix')${prefix ? ` || ${literal(prefix)}` : ''},
  })`,
    close: 'client.disconnect()',
  }
}

const SCHEMES: Record<StoreKind, string> = {
  sqlite: 'sqlite',
  postgres: 'postgres(ql)?',
  mysql: '(mysql|mariadb)',
  redis: 'rediss?',
}

/** The URL as it may stand in a committed file. */
export function withoutPassword({ kind, address }: StoreUrl): string {
  if (kind === 'sqlite') return `sqlite:${address}`
  const url = new URL(address)
  url.password = ''
  // Drivers take several: password, sslpassword, sentinelPassword, password2.
  for (const option of [...url.searchParams.keys()])
    if (/password\d?$/i.test(option)) url.searchParams.delete(option)
  return url.href
}

/** The text of a new configuration file. It is valid as JavaScript and as TypeScript. */
export function configTemplate(root: string, store: StoreUrl): string {
  const from = importNames(root)
  const part = store.kind === 'redis' ? redisPart(store, from) : sqlPart(store, from)
  const usual = withoutPassword(store)
  return `import { parseBoolean } from '${from('core')}'
import { defineConfig } from '${from('core/node')}'
${part.imports.join('\n')}

const { env } = process
const store = env.TOGGLERY_STORE || ${literal(usual)}
if (!/^${SCHEMES[store.kind]}:/.test(store)) throw new Error('TOGGLERY_STORE must be a ${store.kind}: URL.')
const query = new URLSearchParams(store.split('?')[1])

${part.setup}

export default defineConfig({
  repository: ${part.repository},
  onClose: () => ${part.close},

  // Asked in this order: the first that defines a toggle decides.
  providers: [{ driver: 'conditional' }, { driver: 'repository' }, { driver: 'local' }],

  // For the local provider, such as: 'Dark mode': env.FEATURE_DARK_MODE
  toggles: {},

  cache: {
    enabled: parseBoolean(env.TOGGLERY_CACHE_ENABLED || true),
    // Seconds between full reloads. Changes made through Togglery do not wait for one.
    ttl: Number(env.TOGGLERY_CACHE_TTL || 300),
  },

  // For "togglery scan".
  scan: { paths: ['.'], defaultEnabled: false },
})
`
}

/** The extension follows the project's language, and makes the file an ES module. */
export function configName(root: string): string {
  const isModule = nearestManifest(root)?.type === 'module'
  const typed = existsSync(join(root, 'tsconfig.json')) || dependsOn(root, 'typescript')
  return `togglery.config.${isModule ? '' : 'm'}${typed ? 'ts' : 'js'}`
}
