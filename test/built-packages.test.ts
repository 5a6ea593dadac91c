import { execFile } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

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

test('every entry has the same exports by require as by import', async () => {
  expect(await run('every-entry.js')).toMatchObject({ stderr: '' })
})
