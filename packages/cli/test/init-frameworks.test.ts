import { expect, test } from 'vitest'
import { Project } from './support/project.js'

const stepOf = (said) => /Add to your application:\n((?:(?: {2}.*)?\n)+)/.exec(said)[1]

// How each makes its app, logs user 7 in, answers, and listens. NestJS and Next.js run their lines in test/stacks.
const APPS = {
  express: [
    `const app = framework.default().use((req, res, next) => ((req.user = { id: 7 }), next()))`,
    `app.use((req, res) => res.json(CHECK)); const server = app.listen(0, '127.0.0.1')`,
  ],
  koa: [
    `const app = new framework.default().use((ctx, next) => ((ctx.state.user = { id: 7 }), next()))`,
    `app.use((ctx) => (ctx.body = CHECK)); const server = app.listen(0, '127.0.0.1')`,
  ],
  fastify: [
    `const app = framework.default().addHook('preHandler', async (request) => void (request.user = { id: 7 }))`,
    `await app.get('/', async (request) => CHECK).ready(); const server = app.server.listen(0, '127.0.0.1')`,
  ],
  hono: [
    `const app = new framework.Hono().use((c, next) => (c.set('user', { id: 7 }), next()))`,
    `const { fetch: answer } = app.get('/', (c) => c.json(CHECK))
     const server = (await import('@hono/node-server')).serve({ fetch: answer, port: 0, hostname: '127.0.0.1' })`,
  ],
}

test.each(Object.keys(APPS))('init recognises %s, and the lines that it prints run', async (name) => {
  const project = new Project({ 'package.json': { type: 'module', dependencies: { [name]: '*' } } })
  const lines = stepOf(await project.ok('init'))
  const { features } = await project.app()
  await features.enable('new_checkout', { user_ids: [7] })
  const [before, after] = APPS[name]
  const [, check] = /In a handler: (.*)/.exec(lines)
  const packages = ['core', 'store-knex', `adapter-${name}`].map((ours) => `@togglery/${ours}`)
  project.install(name, '@hono/node-server', ...packages).write({
    'app.js': `import * as framework from '${name}'
      ${before}
      ${lines}
      ${after.replace('CHECK', check)}
      await new Promise((resolve) => server.once('listening', resolve))
      console.log(await (await fetch('http://127.0.0.1:' + server.address().port)).text())
      process.exit()`,
  })
  expect(await project.spawn(process.execPath, ['app.js']).done).toMatchObject({
    stdout: 'true\n',
    stderr: '',
  })
})

test.each([
  ['nest', { '@nestjs/core': '11', fastify: '5', express: '5' }],
  ['next', { next: '16', hono: '4' }],
])(
  'init takes %s before the framework beside it, and keeps its file out of the build',
  async (name, others) => {
    const project = new Project({ 'package.json': { dependencies: { ...others, typescript: '5' } } })
    const said = await project.ok('init', '--store', 'postgres://u:hunter2@localhost/shop?table=flags')
    expect(stepOf(said)).toContain(`from '@togglery/adapter-${name}'`)
    expect(said).not.toContain('hunter2')
    expect(project.files()).toContain('togglery.config.mjs')
  },
)
