import { chmodSync, cpSync, readFileSync, statSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import ts from 'typescript'
import { describe, expect, it } from 'vitest'
import { Project, REPOSITORY } from './support/project.js'

const CART = `import { featureToggle } from 'togglery/node'
import { fresh, old } from './totals.js'

export function total(cart) {
  if (featureToggle('checkout')) return fresh(cart)
  return old(cart, toggles.variant('other'))
}
`
const RETIRED = `import { fresh } from './totals.js'

export function total(cart) {
  return fresh(cart)
}
`

/** Pipes the diff to git, as a user would. */
async function applyDiff(project: Project, line: string) {
  const { done } = project.spawn('sh', ['-c', `"$0" "$1" ${line} | git apply`, process.execPath, project.bin])
  const result = await done
  expect(result.code, result.stderr).toBe(0)
}

describe('retire', () => {
  it('prints the diff, changes files only with --write, and does nothing the second time', async () => {
    const project = new Project({ 'src/cart.js': CART, 'views/a.ejs': "\n<%= featureToggle('checkout') %>" })
    chmodSync(project.path('src/cart.js'), 0o755)
    const toggles = await project.app()
    await toggles.features.enable('checkout')

    const preview = await project.run('retire', 'checkout', '--keep', 'on')
    expect(preview.code).toBe(0)
    expect(preview.stdout).toMatch(
      /^--- a\/src\/cart.js\n\+\+\+ b\/src\/cart.js\n@@ [^]*\n\+ {2}return fresh/,
    )
    expect(preview.stderr).toMatch(/Left for you \(1\)\n {2}views\/a.ejs:2 {2}a template/)
    expect(preview.stderr).toContain('deployed, run: togglery remove checkout')
    expect(preview.stderr).not.toContain('warning')
    expect(project.read('src/cart.js')).toBe(CART)

    expect(await project.ok('retire', 'checkout', '--keep', 'on', '--write')).toBe(preview.stdout)
    expect(project.read('src/cart.js')).toBe(RETIRED)
    expect(statSync(project.path('src/cart.js')).mode & 0o777).toBe(0o755)
    expect(await toggles.features.get('checkout')).toMatchObject({ enabled: true })
    expect(await project.json('retire', 'checkout', '--keep', 'on', '--write')).toMatchObject({
      changed: [],
      diff: '',
      left: [{ file: 'views/a.ejs', line: 2 }],
    })
  })

  it('keeps every encoding and line end, both with --write and through git apply', async () => {
    const forms = {
      'plain.js': (text) => Buffer.from(text),
      'windows.js': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
      'no end.js': (text) => Buffer.from(text.trimEnd()),
      'latin.js': (text) => Buffer.from(`${text}// caf\xe9 \x80\n`, 'latin1'),
      'wide.js': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
      'tool.js': (text) => Buffer.from(`\ufeff#!/usr/bin/env node\n${text}// \u{1f600}\n`),
      '[id]/"\u00e4".js': (text) => Buffer.from(text),
    }
    const files = (text) =>
      Object.fromEntries(Object.entries(forms).map(([name, save]) => [`app/${name}`, save(text)]))
    const [written, patched] = [new Project(files(CART)), new Project(files(CART))]
    await written.ok('retire', 'checkout', '--keep', 'on', '--write')
    await patched.spawn('git', ['init', '--quiet']).done
    patched.cwd = 'app'
    await applyDiff(patched, 'retire checkout --keep on')
    for (const [name, bytes] of Object.entries(files(RETIRED)))
      for (const project of [written, patched])
        expect(readFileSync(project.path(name)).toString('latin1'), name).toBe(bytes.toString('latin1'))
  })

  it('keeps to the given paths, and leaves a file that does not parse', async () => {
    const broken = "if (featureToggle('checkout') {\n"
    const project = new Project({ 'src/cart.js': CART, 'src/broken.js': broken, 'lib/cart.js': CART })
    symlinkSync('cart.js', project.path('src/link.js'))
    expect(await project.json('retire', 'checkout', 'src', '--keep', 'on', '--write')).toMatchObject({
      changed: ['src/cart.js'],
      left: [{ file: 'src/broken.js', line: 1, reason: expect.stringContaining('cannot be rewritten') }],
    })
    expect(['src/link.js', 'src/broken.js', 'lib/cart.js'].map(project.read)).toEqual([RETIRED, broken, CART])
  })

  it('rewrites a function of your own only when told what it means', async () => {
    const project = new Project({
      'togglery.config.js': "export default { scan: { functions: ['flag'] } }",
      'a.js': "if (flag('checkout')) fresh()\n",
    })
    const { left } = await project.json('retire', 'checkout', '--keep', 'on', '--write')
    expect(left).toMatchObject([{ reason: expect.stringContaining('add --function') }])
    await project.ok('retire', 'checkout', '--keep', 'on', '--write', '--function', 'flag')
    expect(project.read('a.js')).toBe('fresh()\n')
  })

  it('warns of a store, of recent checks and of a dependant that speak against it', async () => {
    const project = new Project({ 'cart.js': CART })
    const toggles = await project.app()
    await toggles.features.enable('checkout', { user_ids: [1] })
    await toggles.features.enable('wallet', { requires: ['checkout'] })
    await toggles.features.create('beta')
    await toggles.features.enableFor('beta', { type: 'user', id: 1 })
    await toggles.features.create('idle')
    for (const user_id of [1, 2, 3]) toggles.isActive('checkout', { user_id })
    await toggles.analytics.flush()
    const warnings = async (name, side) => (await project.json('retire', name, '--keep', side)).warnings
    expect(await warnings('checkout', 'on')).toEqual([
      expect.stringMatching(/^In the store "checkout" is on when .*, but --keep on/),
      'In the last 7 days, 2 of 3 checks of "checkout" answered off.',
      expect.stringContaining('is required by "wallet"'),
    ])
    expect(await warnings('beta', 'off')).toEqual([expect.stringContaining('off except through 1 grant')])
    expect(await warnings('idle', 'on')).toEqual([expect.stringContaining('"idle" is off, but --keep on')])
    expect(await warnings('idle', 'off')).toEqual([])
  })

  it('works without the store, and says that it could not compare', async () => {
    const project = new Project({ 'cart.js': CART })
    const { code, stderr } = await project.run(
      'retire',
      'checkout',
      '--keep',
      'on',
      '--write',
      '--store',
      'sqlite:gone.db',
    )
    expect([code, project.read('cart.js')]).toEqual([0, RETIRED])
    expect(stderr).toMatch(/warning: --keep was not compared with the store: .*gone\.db/)
  })

  it('says what is wrong with the command line', async () => {
    const project = new Project({ 'cart.js': CART })
    expect(await project.fails('retire', 'checkout')).toContain('--keep on')
    expect(await project.fails('retire', 'checkout', '--keep', 'of')).toContain('--keep takes on, off')
    expect(await project.fails('retire', 'checkout', 'nowhere', '--keep', 'on')).toContain('nowhere')
    expect((await project.run('retire', 'chekout', '--keep', 'on')).stderr).toContain(
      'Did you mean "checkout"?',
    )
  })
})

it('stale shows commands that a shell runs as they are, whatever the name', async () => {
  const names = ['-dash', "it's $(echo no) `a`; b", 'plain']
  const source = names.map((name) => `use(featureToggle(${JSON.stringify(name)}))\n`).join('')
  const project = new Project({ 'a.js': source })
  const toggles = await project.app()
  await toggles.features.import(names.map((name) => ({ name, enabled: name === 'plain' })))
  const commands = (await project.json('stale')).map(({ command }) => command)
  expect(commands.at(-1)).toBe('togglery retire plain --keep on')
  expect(await project.ok('stale')).toContain(commands.map((it) => `  ${it}\n`).join(''))
  for (const command of commands) await applyDiff(project, command.replace('togglery ', ''))
  expect(project.read('a.js')).toBe('use(false)\nuse(false)\nuse(true)\n')
})

it('the shop still compiles without each of its toggles, on either side', { timeout: 300_000 }, async () => {
  const shop = join(REPOSITORY, 'examples/shop')
  const project = new Project({ 'package.json': { type: 'module' } })
  const restore = () => {
    for (const folder of ['src', 'public', 'views'])
      cpSync(join(shop, folder), project.path(folder), { recursive: true })
  }
  restore()
  symlinkSync(join(REPOSITORY, 'node_modules'), project.path('node_modules'))

  const { config } = ts.readConfigFile(join(REPOSITORY, 'tsconfig.base.json'), ts.sys.readFile)
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, project.root)
  Object.assign(options, {
    allowJs: true,
    noUnusedLocals: true,
    noEmit: true,
    typeRoots: [project.path('node_modules/@types')],
  })
  const host = ts.createCompilerHost(options)
  // The libraries' declarations are parsed once.
  const [read, parsed] = [host.getSourceFile, new Map()]
  host.getSourceFile = (file, ...rest) =>
    parsed.get(file) ??
    (file.endsWith('.d.ts') ? parsed.set(file, read(file, ...rest)).get(file) : read(file, ...rest))
  function errors() {
    const files = ts.sys.readDirectory(project.root, ['.ts', '.js'], [], ['src', 'public'])
    const program = ts.createProgram(files, options, host)
    return files
      .map((file) => program.getSourceFile(file))
      .flatMap((it) => [...program.getSyntacticDiagnostics(it), ...program.getSemanticDiagnostics(it)])
      .map(
        ({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
      )
  }
  expect(errors()).toEqual([])

  const { used } = await project.json('scan')
  const places = (list) => list.map(({ file, line }) => `${file}:${line}`)
  const rewritten = new Set()
  for (const { name, places: named } of used) {
    // Where only templates name it, the side makes no difference.
    for (const side of named.every(({ file }) => file.endsWith('.ejs')) ? ['on'] : ['on', 'off']) {
      const { changed, left } = await project.json('retire', name, '--keep', side, '--write')
      const now = changed.length > 0 ? (await project.json('scan')).used : used
      expect(places(left)).toEqual(
        expect.arrayContaining(places(now.find((it) => it.name === name)?.places ?? [])),
      )
      if (changed.length === 0) continue
      expect(errors(), `${name} ${side}`).toEqual([])
      for (const file of changed) rewritten.add(file.split('/')[0])
      restore()
    }
  }
  expect(rewritten).toEqual(new Set(['src', 'public']))
})

it('retire lists the name wherever it stays, also in calls that it does not know', async () => {
  const project = new Project({
    'a.js': `if (featureToggle('checkout')) {\n  run()\n}\nflagOn('checkout')\nconst checkout = cart.checkout`,
    'b.js': `fakeToggles({ checkout: true })\nwindow.activeToggles.checkout\nflagOn('checkout_2')`,
  })
  const places = async (...more) =>
    (await project.json('retire', 'checkout', '--keep', 'on', ...more)).left
      .map(({ file, line }) => `${file}:${line}`)
      .sort()
  expect(await places()).toEqual(['a.js:4', 'b.js:1', 'b.js:2'])
  expect(await places('--write')).toEqual(['a.js:2', 'b.js:1', 'b.js:2'])
})
