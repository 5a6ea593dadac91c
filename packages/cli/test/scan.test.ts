import { cpSync, symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { FIXTURES, Project, sqliteConfig } from './support/project.js'

const check = (name) => `toggles.isActive('${name}')`
const names = (list) => list.map(({ name }) => name)

describe('scan', () => {
  it('finds each name with its line in every language, and none in comments, strings or prose', async () => {
    const project = new Project()
    cpSync(join(FIXTURES, 'source'), project.root, { recursive: true })
    // The fixtures call what must be found yes_…, and what must not no_….
    const expected = ['src', 'views']
      .flatMap((folder) => project.files(folder).map((file) => `${folder}/${file}`))
      .flatMap((file) =>
        project
          .read(file)
          .split('\n')
          .flatMap((text, index) =>
            Array.from(text.matchAll(/yes_\w+(, with comma)?/g), ([name]) => ({
              name,
              file,
              line: index + 1,
            })),
          ),
      )
    // A constant is reported where it is checked.
    for (const [name, line] of Object.entries({ yes_const: 9, yes_object: 10, yes_enum: 11 }))
      expected.find((it) => it.name === name).line = line

    const { code, stdout, stderr } = await project.run('scan', '--json')
    expect({ code, stderr }).toEqual({
      code: 0,
      stderr: expect.stringMatching(/^There is no store here.*\n$/),
    })
    const report = JSON.parse(stdout)
    const text = ({ name, file, line }) => `${file}:${line} ${name}`
    const found = report.used.flatMap(({ name, places }) => places.map((place) => text({ name, ...place })))
    expect(found.sort()).toEqual(expected.map(text).sort())
    expect(report.unused).toEqual(['defined local', 'defined_conditional', 'defined_policy'])
    expect(report.computed.map((it) => text({ ...it, name: it.expression }))).toEqual([
      'src/app.ts:22 `plan_${plan}`',
      'src/app.ts:23 name',
      'src/page.jsx:7 props.flag',
      'src/page.vue:4 flag',
      'views/page.blade.php:6 $flag',
      "views/page.ejs:4 prefix + 'x'",
      'views/page.hbs:4 flag',
      'views/page.njk:4 flag',
      'views/page.pug:12 flag',
    ])
    expect(project.files()).toEqual(['src', 'views'])
  })

  it('honours each .gitignore, also one above the folder, and survives a loop of links', async () => {
    const project = new Project({
      'package.json': {},
      '.gitignore': 'build/\n*.gen.js\n',
      'build/a.js': check('built'),
      'node_modules/x/a.js': check('dependency'),
      'src/.gitignore': '!kept.gen.js\n/local.js\n',
      'src/a.gen.js': check('generated'),
      'src/kept.gen.js': check('kept'),
      'src/local.js': check('local'),
      'src/[id]/local.js': check('deep'),
      'src/broken.js': `${check('in_broken')} // ${check('comment')}\n}{`,
    })
    symlinkSync(project.path('src'), project.path('src/loop'))
    const { stdout, stderr } = await project.run('scan', '--json')
    expect(names(JSON.parse(stdout).used)).toEqual(['deep', 'in_broken', 'kept'])
    expect(stderr).toContain('src/broken.js cannot be parsed')
    expect(names((await project.json('scan', 'src', 'src/[id]', 'build')).used)).toEqual([
      'built',
      'deep',
      'in_broken',
      'kept',
    ])
    expect(await project.fails('scan', 'scr')).toContain('Cannot scan scr')
  })

  it('--check fails until --add has created what is missing, off, and changed nothing else', async () => {
    const project = new Project({ 'a.js': `${check('new_chekout')}\n${check('dependant')}\napi.is('vague')` })
    const { features } = await project.app()
    await features.import([
      ...['new_checkout', 'segment', 'vague'].map((name) => ({ name })),
      { name: 'dependant', enabled: true, conditions: { any: [{ requires: ['segment'] }] } },
    ])
    const before = await features.all()
    const { code, stdout } = await project.run('scan', '--check')
    expect(code).toBe(1)
    expect(stdout).toMatch(
      /new_chekout +a\.js:1 +Did you mean "new_checkout"\?[^]*never used \(1\)\n +new_checkout\n/,
    )
    await project.ok('scan', '--add', '--check')
    expect(await features.all()).toEqual(
      expect.arrayContaining([...before, expect.objectContaining({ name: 'new_chekout', enabled: false })]),
    )
    expect((await project.run('scan', '--fail-on', 'unused')).code).toBe(1)
  })

  it("follows the configuration's settings", async () => {
    const scan = `{ paths: ['src/**/*.{js,ts}'], exclude: ['*.test.js'], functions: ['flag'], ignoreNames: ['theirs'], defaultEnabled: true }`
    const project = new Project({
      'togglery.config.mjs': sqliteConfig(`scan: ${scan}`),
      'src/deep/a.js': `flag('wrapped'); ${check('theirs')}`,
      'src/a.test.js': check('test'),
      'src/a.jsx': check('jsx'),
      'other.js': check('outside'),
    })
    const { features } = await project.app()
    await project.ok('scan', '--add')
    expect(await features.all()).toMatchObject([{ name: 'wrapped', enabled: true }])
  })
})
