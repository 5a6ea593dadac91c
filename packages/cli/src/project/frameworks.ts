// What `init` knows of each framework: how to recognise it, and the lines that set it up.
import type { StoreUrl } from '../stores/store-url.js'
import { literal, withoutPassword } from './config-template.js'
import { dependsOn, importNames } from './manifest.js'

export const FRAMEWORKS = {
  next: 'Next.js',
  nest: 'NestJS',
  hono: 'Hono',
  fastify: 'Fastify',
  express: 'Express',
  koa: 'Koa',
  none: 'None, or another',
}

export type Framework = keyof typeof FRAMEWORKS

/** Those that run on another come first: a NestJS project also depends on Express or Fastify. */
const PACKAGES: [Framework, string][] = [
  ['nest', '@nestjs/core'],
  ['next', 'next'],
  ['express', 'express'],
  ['koa', 'koa'],
  ['fastify', 'fastify'],
  ['hono', 'hono'],
]

export function findFramework(root: string): Framework {
  return PACKAGES.find(([, name]) => dependsOn(root, name))?.[0] ?? 'none'
}

type From = ReturnType<typeof importNames>

/** For a bundled application, which cannot load the configuration file: the same store, as imports and an expression. */
function bundledStore(store: StoreUrl, from: From): { imports: string[]; repository: string } {
  const url = `process.env.TOGGLERY_STORE || ${literal(withoutPassword(store))}`
  const given = Object.entries({ table: store.table, key: store.key, prefix: store.prefix })
  const pairs = given.flatMap(([name, value]) => (value ? `${name}: ${literal(value)}` : []))
  const options = pairs.length > 0 ? `, { ${pairs.join(', ')} }` : ''
  if (store.kind === 'redis') {
    return {
      imports: [
        `import { RedisFeatureRepository } from '${from('store-redis')}'`,
        `import { Redis } from 'ioredis'`,
      ],
      repository: `new RedisFeatureRepository(new Redis(${url}).on('error', () => {})${options})`,
    }
  }
  if (store.kind === 'sqlite') {
    return {
      imports: [
        `import { KnexFeatureRepository } from '${from('store-knex')}'`,
        `import { libsqlClient } from '${from('store-knex/libsql')}'`,
      ],
      repository: `new KnexFeatureRepository(libsqlClient(${literal(store.address)})${options})`,
    }
  }
  return {
    imports: [`import { ${store.kind}Store } from '${from(`store-knex/${store.kind}`)}'`],
    repository: `${store.kind}Store(${url}${options})`,
  }
}

function nextLines(store: StoreUrl, from: From): string[] {
  const { imports, repository } = bundledStore(store, from)
  return [
    '// lib/toggles.ts. Next.js bundles it, so it names the store itself: the configuration file is for the command.',
    `import { nextToggles } from '${from('adapter-next')}'`,
    `import { createToggleApi } from '${from('core')}'`,
    ...imports,
    '',
    'export const toggles = nextToggles(',
    `  () => createToggleApi({ repository: ${repository} }),`,
    `  { context: ({ cookies }) => ({ user_id: cookies.get('user')?.value }) }, // Ask your own login here.`,
    ')',
    `// In a page, action or route: (await toggles.forRequest()).isActive('new_checkout')`,
    ...(store.kind === 'sqlite'
      ? [`// For SQLite, add to next.config: serverExternalPackages: ['knex']`]
      : []),
  ]
}

const contextOf = (request: string, user: string) => `context: (${request}) => ({ user_id: ${user}?.id })`

/** What the application's own code needs. */
export function linesToAdd(root: string, framework: Framework, store: StoreUrl): string[] {
  const from = importNames(root)
  if (framework === 'next') return nextLines(store, from)
  const load = `import { loadToggleApi } from '${from('core/node')}'`
  const create = 'const toggles = await loadToggleApi()'
  const check = `toggles.isActive('new_checkout')`
  const imports = (names: string) => [load, `import { ${names} } from '${from(`adapter-${framework}`)}'`, '']
  const middleware = (request: string, user: string, holder = request) => [
    ...imports('toggleMiddleware'),
    create,
    `app.use(toggleMiddleware(toggles, { ${contextOf(request, user)} }))`,
    `// In a handler: ${holder}.${check}`,
  ]
  switch (framework) {
    case 'express':
      return middleware('req', 'req.user')
    case 'koa':
      return middleware('ctx', 'ctx.state.user')
    case 'hono':
      return middleware('c', `c.get('user')`, 'c.var')
    case 'fastify':
      return [
        ...imports('togglePlugin'),
        create,
        `await app.register(togglePlugin, { toggles, ${contextOf('request', 'request.user')} })`,
        `// In a handler: request.${check}`,
      ]
    case 'nest':
      return [
        ...imports('ToggleModule, Toggles'),
        '// Among the imports of your AppModule:',
        `ToggleModule.forRoot({ toggles: loadToggleApi, ${contextOf('request', 'request.user')} }),`,
        `// In a handler with the parameter @Toggles() toggles: ${check}`,
      ]
    case 'none':
      return [load, '', create, `toggles.isActive('new_checkout', { user_id: 7 })`]
  }
}
