import { execFile } from 'node:child_process'
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { build } from 'rolldown'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { findRedis } from './support/redis-servers.js'

// In processes of their own, where a package's name leads to its build and not to its source.
const run = (fixture, ...args) =>
  promisify(execFile)(process.execPath, [
    fileURLToPath(new URL(`fixtures/built/${fixture}`, import.meta.url)),
    ...args,
  ])
const built = (path) => readFileSync(new URL(`../packages/core/dist/${path}`, import.meta.url), 'utf8')

test.each([
  ['import', 'core'],
  ['import', 'inversify'],
  ['require', 'core'],
  ['require', 'inversify'],
])("an application's own inversify works with core by %s, and %s loaded first", async (...args) => {
  expect(await run('own-container.js', ...args)).toMatchObject({ stderr: '' })
})

test('the licences of what core inlines come with it', () => {
  const licences = built('THIRD-PARTY-LICENSES.txt')
  for (const name of ['inversify', '@inversifyjs/core', 'reflect-metadata', '@noble/hashes', 'leven'])
    expect(licences).toContain(`== ${name} `)
  expect(licences).toMatch(/Permission is hereby granted[^]*Apache License/)
})

test('in CommonJS, the entries reach their shared code through no getter', () => {
  expect(built('chunks/main.cjs')).toContain('\nexports.createToggleApi = createToggleApi')
})

test('by require, the pattern engine is loaded for the first "matches" rule, and no sooner', async () => {
  expect(await run('lazy-patterns.cjs')).toMatchObject({ stderr: '' })
})

test('every entry has the same exports by require as by import', async () => {
  expect(await run('every-entry.js')).toMatchObject({ stderr: '' })
})

describe('two copies in one process', () => {
  const copies = { import: 'import', require: 'require' }
  let folder, redis

  beforeAll(async () => {
    // Below node_modules, from where the bundle finds the frameworks and drivers that it leaves out.
    const cache = join(import.meta.dirname, '../node_modules/.cache')
    mkdirSync(cache, { recursive: true })
    folder = mkdtempSync(join(cache, 'togglery-copy-'))
    await build({
      input: join(import.meta.dirname, 'fixtures/built/copy.js'),
      platform: 'node',
      tsconfig: false,
      external: /^(?!@togglery\/)[@a-z]/,
      output: { dir: folder, entryFileNames: 'copy.mjs', chunkFileNames: '[hash].mjs', minify: true },
    })
    copies.bundle = pathToFileURL(join(folder, 'copy.mjs')).href
    redis = await findRedis()
  })
  afterAll(async () => {
    rmSync(folder, { recursive: true })
    await redis?.stop()
  })

  test.each([
    ['import', 'require'],
    ['require', 'bundle'],
    ['bundle', 'import'],
  ])('an API by %s works with the stores, admin and adapters by %s', async (ours, theirs) => {
    const ran = run('two-copies.js', copies[ours], copies[theirs], redis?.url ?? '')
    const { stdout } = await ran.catch((error) => expect.fail(error.stdout + error.stderr))
    expect(stdout).toMatch(/pass [1-9]/)
  })
})
