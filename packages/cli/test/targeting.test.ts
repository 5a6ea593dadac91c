import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { differences } from '../src/terminal/features.js'
import { Project, REPOSITORY, sqliteConfig } from './support/project.js'

const weighted = (low, high) => [
  { name: 'none', weight: 0, value: 0 },
  { name: 'low', weight: low, value: 10 },
  { name: 'high', weight: high, value: 100 },
]
const SUSPENDED = { when: { custom: { suspended: true } }, serve: 'off' }
const STAFF = { when: { user_roles: ['staff'] }, serve: { variant: 'high' } }
const split = (low, high, more = {}) => ({
  when: { custom: { plan: 'pro' } },
  serve: { split: Object.entries({ low, high }).map(([variant, weight]) => ({ variant, weight })), ...more },
})
const LIMIT = { enabled: true, variants: weighted(1, 0), rules: [SUSPENDED, STAFF], offVariant: 'none' }

describe('ordered rules', () => {
  it('are set and cleared by update, and list, show and history put them in words', async () => {
    const project = new Project()
    const { features } = await project.app()
    await features.create('limit', { enabled: true, variants: LIMIT.variants })
    const rules = JSON.stringify(LIMIT.rules)
    expect(await project.ok('update', 'limit', '--rules', rules, '--off-variant', 'none')).toBe(
      `Updated "limit":
  rule 1 added (when suspended is true: off)
  rule 2 added (when the role is "staff": the variant "high")
  off variant none → "none"\n`,
    )
    expect(await features.get('limit')).toMatchObject(LIMIT)
    expect(await project.ok('list')).toMatch(
      /^limit +partial +1\. when suspended is true: off; 2\. .* +none:0 = 0, low:1 = 10, high:0 = 100 +none$/m,
    )
    expect(await project.ok('show', 'limit')).toMatch(
      /unless an ordered rule serves off\n +Rules +1\. when suspended.*\n +2\. when the role[^]*"low": weight 1, value 10\n.*\n +Off variant +"none"/,
    )
    expect(await project.fails('update', 'limit', '--variants', 'none,low')).toContain(
      'rules[1].serve.variant',
    )
    await project.ok('update', 'limit', '--rules', '', '--off-variant', '')
    expect(await features.get('limit')).toSatisfy((it) => !('rules' in it || 'offVariant' in it))
    expect(await project.ok('history')).toContain(
      'rule 1 removed (when suspended is true: off); rule 2 removed',
    )
  })

  it('check says which one served, the value while off, and each doubt once', async () => {
    const project = new Project()
    await (await project.app()).features.create('limit', LIMIT)
    const check = (context) => project.run('check', 'limit', '--context', JSON.stringify(context))
    expect(await check({ suspended: true })).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(
        /Its value is 0, from the off variant "none"\.[^]*1\. serves off\n +holds/,
      ),
      stderr: '',
    })
    const { stdout, stderr } = await check({ suspended: 'true', role: 'staff' })
    expect(stdout).toMatch(
      /value is 100\.[^]*1\. does not serve off\n +fails .*\n +2\. serves the variant "high"/,
    )
    expect(stderr).toMatch(/^warning: .*suspended.*\n$/)
    expect(stdout).not.toContain(stderr.slice('warning: '.length, -1))
  })

  it.each([
    [{ rules: [STAFF, SUSPENDED] }, ['rule 2 is now rule 1', 'rule 1 is now rule 2']],
    [{ rules: [STAFF] }, ['rule 1 removed (when suspended is true: off)']],
    [
      { rules: [{ ...SUSPENDED, serve: 'on' }, STAFF] },
      ['rule 1 (when suspended is true: off) → (when suspended is true: on)'],
    ],
    [{ rules: 'broken' }, [expect.stringMatching(/^rules \[.* → "broken"$/)]],
    [{ variants: LIMIT.variants.toReversed() }, ['variants reordered']],
    [
      { variants: [{ name: 'new', weight: 1 }, { name: 'low', weight: 2, value: '10' }, LIMIT.variants[0]] },
      [
        'variant "high" removed',
        'variant "new" added, weight 1',
        'variant "low": weight 1 → 2, value 10 → "10"',
      ],
    ],
    [{ assignment: { by: 'org', seed: 's' } }, ['users are assigned to variants differently']],
  ])('the change %j reads as %j', (change, words) => {
    expect(differences(LIMIT, { ...LIMIT, ...change })).toEqual(words)
  })

  it('a change that the words would hide is shown as JSON', () => {
    const [before, after] = ['a', 'b'].map((seed) => ({ ...LIMIT, rules: [split(1, 1, { seed })] }))
    expect(differences(before, after)).toEqual([expect.stringMatching(/"seed":"a".* → .*"seed":"b"/)])
  })

  it('an export comes back whole, so that no user changes variant, and CSV says what it loses', async () => {
    const project = new Project()
    const source = await project.app()
    await source.features.create('limit', { ...LIMIT, variants: weighted(50, 50), rules: [split(1, 1)] })
    await source.features.update('limit', { variants: weighted(51, 50), rules: [split(2, 1), SUSPENDED] })
    const exported = await source.features.export()
    expect(exported[0].assignment.layout && exported[0].rules[0].serve.layout).toBeDefined()
    const values = (toggles) =>
      Array.from({ length: 500 }, (_, id) =>
        toggles.value('limit', 5, { user_id: id, plan: id % 2 ? 'pro' : 'free', suspended: id % 10 === 0 }),
      )
    await project.ok('export', 'out.json')
    // One store is new, and the other has a history of its own.
    const used = await project.app({}, 'used.db')
    await used.features.create('limit', { ...LIMIT, variants: weighted(1, 9), rules: [split(9, 1)] })
    await project.ok('import', 'out.json', '--store', 'sqlite:used.db')
    await project.ok('import', 'sqlite:togglery.db', '--store', 'sqlite:new.db')
    for (const file of ['used.db', 'new.db']) {
      const copy = await project.app({}, file)
      const { rules, offVariant, assignment } = exported[0]
      expect(await copy.features.get('limit')).toMatchObject({ rules, offVariant, assignment })
      expect(values(copy)).toEqual(values(source))
    }
    expect((await project.run('export', 'out.csv')).stderr).toMatch(/ordered rules.*"limit" would give other/)
  })
})

it('core’s warnings about a write come once, and none about the configuration or a revoked grant', async () => {
  const providers = `providers: [{ driver: 'querystring', sticky: true }, { driver: 'repository' }]`
  const project = new Project({ 'togglery.config.mjs': sqliteConfig(providers) })
  await project.app()
  const warnings = async (...args) => (await project.run(...args)).stderr.split('\n').filter(Boolean)
  expect(await warnings('enable', 'x', '--conditions', '{"any":[{},{"rollout":5}]}')).toEqual([
    expect.stringMatching(/^warning: .*any\[0\] is empty/),
  ])
  project.write({ 'y.json': [{ name: 'y', enabled: true, conditions: { any: [{}] } }] })
  expect(await warnings('import', 'y.json', '--dry-run')).toEqual([
    expect.stringContaining('any[0] is empty'),
  ])
  await warnings('enable', 'x', '--conditions', '{"any":[{"rollout":100},{"rollout":5}]}')
  expect(await warnings('enable', 'x', '--rollout', '100')).toContainEqual(
    expect.stringContaining('has several rollouts'),
  )
  expect(await project.run('disable', 'x', '--for', 'user:7')).toMatchObject({
    stdout: expect.stringContaining('user:7 still has it'),
    stderr: '',
  })
})

it('history names the store for an entry about the store, and watch a date that has come', async () => {
  const project = new Project()
  const { features } = await project.app()
  await features.accept({ actor: 'ops' })
  expect(await project.ok('history')).toMatch(/ops +\(the store\) +accepted as it was\n$/)
  const { output } = project.start('watch')
  await expect.poll(() => output.stderr).toContain('Watching')
  // The date must still lie ahead when the command sees the feature, so a slow machine gets another.
  await expect
    .poll(
      async () => {
        await features.enable('sale', { start_date: new Date(Date.now() + 1500).toISOString() })
        return output.stdout
      },
      { interval: 2500, timeout: 30_000 },
    )
    .toContain('sale  one of its dates has come')
})

it('scan finds values, the client’s calls and what a rule requires, but not every value()', async () => {
  const files = {
    'server.ts': `toggles.value<number>('yes_server', 5); const api = createToggleApi(); api.value('yes_bound', 1)
      req.toggles.setSessionVariant('yes_session', 'a'); wrapper.value('yes_defined', 1); toggles.value(name, 1)
      form.value('no_unused'); form.value('no_form', 1); featureLayer.value('no_map', 1); toggle.value('no_switch')
      const input = featureCard(); input.value('no_card', 1); $scope.value(computed, 1); value('no_bare', 1)`,
    'page.tsx': `import { value, variant as pick } from '@togglery/client'
      import { useValue, useVariant } from 'togglery/client/react'
      import * as client from '@togglery/client'
      value('yes_value', 1); pick('yes_variant'); useValue('yes_hook', 1); useVariant('yes_other_hook')
      client.value('yes_namespace', 1)`,
    'alias.cjs': `const { value: read } = require('@togglery/client'); read('yes_required', 1)`,
    'other.jsx': `import { useValue } from 'tldraw'; import { variant } from './styles'
      useValue('no_unused', () => 1); variant('no_primary')`,
    'page.ejs': `<%= toggles.value('yes_template', 1) %> <%= field.value('no_field', 1) %>`,
  }
  const project = new Project(files)
  await (
    await project.app()
  ).features.import([
    ...['no_unused', 'segment'].map((name) => ({ name })),
    { name: 'yes_defined', rules: [{ when: { not: { requires: ['segment'] } }, serve: 'off' }] },
  ])
  const { used, unused, computed } = await project.json('scan')
  expect(used.map(({ name }) => name)).toEqual(
    Object.values(files)
      .join()
      .match(/yes_\w+/g)
      .sort(),
  )
  expect([unused, computed.map(({ expression }) => expression)]).toEqual([['no_unused'], ['name']])
})

it('types gives value its type, on the server and in the browser', async () => {
  const source = `import { createToggleApi } from '@togglery/core'
    import { value, variant } from '@togglery/client'
    import { useValue, useVariant } from '@togglery/client/react'
    const toggles = createToggleApi()
    export const a: number[] = [toggles.value('limit', 5), value('limit', 5), useValue('limit', 5)]
    export const b: string[] = [toggles.value('plain', 'x'), value('plain', 'x'), useValue('plain', 'x')]
    export const c: number[] = [toggles.value('box', { size: 1 }).size, value('box', { size: 1 }).size]
    export const d: (number | undefined)[] = [variant('limit')?.value, useVariant('box')?.value.size]
    toggles.value('limit', 'five') // error
    value('limit', 'five') // error
    useValue('limt', 5) // error
    export const e: number = value('limit', null) // error
    useVariant('limit')?.name === 'huge' // error`
  const compilerOptions = { strict: true, module: 'nodenext', noEmit: true, skipLibCheck: true, types: [] }
  const project = new Project({
    'package.json': { type: 'module', dependencies: { '@togglery/client': '1' } },
    'tsconfig.json': { compilerOptions },
    'app.ts': source,
  }).install('@togglery/core', '@togglery/client')
  const box = { name: 'box', variants: [{ name: 'a', weight: 1, value: { size: 2 } }] }
  await (await project.app()).features.import([{ name: 'limit', ...LIMIT }, { name: 'plain' }, box])
  await project.ok('types')
  const tsc = join(REPOSITORY, 'node_modules/typescript/bin/tsc')
  const { stdout } = await project.spawn(process.execPath, [tsc]).done
  expect(stdout.match(/^\S+\(\d+/gm), stdout).toEqual(
    source.split('\n').flatMap((line, at) => (line.endsWith('// error') ? `app.ts(${at + 1}` : [])),
  )
})
