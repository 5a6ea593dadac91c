import { describe, expect, it } from 'vitest'
import { Project, sqliteConfig } from './support/project.js'

describe('check', () => {
  it('explains, exits with 1 for off, and does not count as use', async () => {
    const project = new Project()
    const toggles = await project.app()
    await toggles.features.enable('new_checkout', { user_roles: ['staff'], environments: ['production'] })
    const staff = ['check', 'new_checkout', '--context', '{"role":"staff"}']
    expect(await project.run(...staff)).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/fails .*environment[^]*holds .*role/),
    })
    expect(await project.json(...staff, '--environment', 'production')).toMatchObject({
      active: true,
      provider: 'repository',
    })
    expect(await project.run('check', 'new_chekout')).toMatchObject({
      code: 1,
      stderr: 'Did you mean "new_checkout"?\n',
    })
    expect(await toggles.analytics.usage()).toEqual([])
  })

  it('awaits an async policy, and takes one that throws for an error', async () => {
    const project = new Project({
      'togglery.config.mjs': `console.log('a banner')
        export default { strict: true, policies: {
          beta: class { async isActive({ user_id }) { return user_id === '7' } },
          bad: class { isActive() { throw new Error('no database') } },
        } }`,
    })
    expect(await project.json('check', 'beta', '--for', 'user:7')).toMatchObject({ active: true })
    expect(await project.fails('check', 'bad')).toContain('no database')
  })
})

describe('list and show', () => {
  it('filter, and name what other providers define', async () => {
    const project = new Project({ 'togglery.config.mjs': sqliteConfig(`toggles: { 'Dark mode': 'yes' }`) })
    const { features } = await project.app()
    await features.import([
      { name: 'b', enabled: true, tags: ['shop'] },
      { name: 'a', tags: ['shop'] },
      { name: 'c', enabled: true },
    ])
    expect(await project.json('list', '--tag', 'shop', '--state', 'on')).toEqual([await features.get('b')])
    expect(await project.ok('list')).toMatch(/^a +off +shop\nb +on[^]*^Dark mode +on +local$/m)
    expect(await project.fails('show', 'Dark mode')).toContain('"local" defines it')
  })

  it('call a feature on only if it is on for everyone, as the dashboard does', async () => {
    const project = new Project()
    const { features } = await project.app()
    await features.import([
      { name: 'all', enabled: true, conditions: { rollout: 100 } },
      { name: 'canary', grants: [{ type: 'user', id: 7 }] },
      { name: 'dark' },
      { name: 'some', enabled: true, conditions: { rollout: 25 } },
    ])
    expect(await project.ok('list')).toMatch(/^all +on .*\ncanary +partial .*\ndark +off\nsome +partial /m)
    const partial = await project.json('list', '--state', 'partial')
    expect(partial.map(({ name }) => name)).toEqual(['canary', 'some'])
  })

  it('run no policy just to learn its name, nor do scan, types and a suggestion', async () => {
    const project = new Project({
      'togglery.config.mjs': `export default { policies: { beta: class { isActive() { console.log('ran') } } } }`,
    })
    for (const args of [['list'], ['scan'], ['types', '-'], ['check', 'bta']]) {
      const { stdout, stderr } = await project.run(...args)
      expect(stdout + stderr).toContain('beta')
      expect(stderr).not.toMatch(/^ran$/m)
    }
  })

  it('never let control characters in stored text reach the terminal', async () => {
    const project = new Project()
    const { features } = await project.app()
    const nasty = 'a\x1b]0;title\x07\x9b2J\u202e\nb'
    await features.import([{ name: 'x', description: nasty }], { actor: nasty, reason: nasty })
    for (const args of [['list'], ['show', 'x'], ['history'], ['export']]) {
      const shown = await project.ok(...args)
      expect(shown).toContain('a\\u001b]0;title\\u0007\\u009b2J\\u202e\\nb')
      expect(shown.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u)
    }
    expect((await project.json('show', 'x')).description).toBe(nasty)
  })

  it('end quietly when their reader has gone', async () => {
    const { child, done } = new Project().start('list', '--json')
    child.stdout.destroy()
    expect(await done).toMatchObject({ code: 0, stderr: '' })
  })
})

describe('watch', () => {
  it('reports changes from the very first, follows a rename, and stops at Ctrl+C', async () => {
    const project = new Project()
    const { child, output, done } = project.start('watch', 'x', '--json')
    await expect.poll(() => output.stderr).toContain('Waiting')
    const { features } = await project.app()
    const actions = () =>
      output.stdout
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line).action)
    await features.enable('x')
    await expect.poll(actions).toEqual(['enable'])
    await features.enable('other')
    await features.rename('x', 'y')
    await features.kill('y')
    await expect.poll(actions).toEqual(['enable', 'rename', 'kill'])
    child.kill('SIGINT')
    expect((await done).code).toBe(0)
  })
})

describe('analytics', () => {
  it('stats and stale show what an application has counted', async () => {
    const project = new Project()
    const toggles = await project.app()
    await toggles.features.import([
      { name: 'used', enabled: true, conditions: { user_ids: [1] } },
      { name: 'idle' },
    ])
    for (const user_id of [1, 1, 2]) toggles.isActive('used', { user_id })
    toggles.isActive('typo')
    await toggles.analytics.flush()
    expect(await project.ok('stats')).toMatch(/^used +3 +2 +1 +·+█\ntypo +1 +0 +0 +1 /m)
    expect(await project.json('stale')).toMatchObject([
      { name: 'idle', kind: 'never_checked' },
      { name: 'typo', kind: 'undefined' },
    ])
    expect(await project.fails('stats', 'usd')).toContain('Did you mean "used"?')
  })

  it('experiment gives the verdict', async () => {
    const project = new Project()
    const toggles = await project.app()
    const variants = ['blue', 'green'].map((name) => ({ name, weight: 1 }))
    await toggles.features.import([
      { name: 'button', enabled: true, variants, goal: 'buy', sampleSize: 100 },
      { name: 'plain' },
    ])
    for (let user_id = 0; user_id < 400; user_id++) {
      const { name } = toggles.variant('button', { user_id })
      if (user_id % (name === 'green' ? 2 : 10) === 0) toggles.track('buy', { user_id })
    }
    const results = await toggles.analytics.experiment('button')
    expect(await project.json('experiment', 'button')).toEqual(results)
    expect(await project.ok('experiment', 'button')).toMatch(
      /^blue .*control\ngreen .*\+\d+.*<0\.001\n"green" wins/m,
    )
    expect(await project.fails('experiment', 'plain')).toContain('not an experiment')
  })
})

describe('serve', () => {
  it('prints a link on loopback whose token opens the dashboard and writes as the user', async () => {
    const project = new Project({ 'de.json': { locale: 'de' } })
    const { child, output, done } = project.start(
      'serve',
      '--port',
      '0',
      '--actor',
      'ops',
      '--messages',
      'de.json',
    )
    await expect.poll(() => output.stdout).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\w-]{32}\n$/)
    const link = new URL(output.stdout)
    expect((await fetch(new URL('/api/features', link))).status).toBe(401)
    const [cookie] = (await fetch(link, { redirect: 'manual' })).headers.get('set-cookie').split(';')
    expect(await (await fetch(link.origin, { headers: { cookie } })).text()).toContain('lang="de"')
    const created = await fetch(new URL('/api/features', link), {
      method: 'POST',
      headers: {
        authorization: `Bearer ${link.searchParams.get('token')}`,
        'content-type': 'application/json',
      },
      body: '{"name":"x"}',
    })
    expect(created.status).toBe(201)
    expect(await project.json('history')).toMatchObject([{ name: 'x', actor: 'ops' }])
    expect(await project.fails('serve', '--port', link.port)).toContain('is in use')
    child.kill('SIGTERM')
    expect((await done).code).toBe(0)
  })
})
