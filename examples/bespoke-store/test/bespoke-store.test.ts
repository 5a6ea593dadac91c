import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createToggleApi } from '@togglery/core'
import { testRepository } from '@togglery/core/testing'
import { afterAll, expect, test } from 'vitest'
import { JsonFileRepository } from '../src/json-file-repository.js'

const folder = mkdtempSync(join(tmpdir(), 'togglery-'))
afterAll(() => rmSync(folder, { recursive: true }))
let files = 0
const newFile = () => join(folder, `${files++}.json`)
const node = (args, env = {}) =>
  execFileSync(process.execPath, args, {
    cwd: join(import.meta.dirname, '..'),
    env: { ...process.env, ...env },
    encoding: 'utf8',
  })

testRepository({ test, create: () => new JsonFileRepository(newFile()) })

test('the conformance suite runs under node:test too', () => {
  expect(node(['--test', '--test-reporter=tap', 'test/conformance.js'])).toMatch(/# pass 1\d\n# fail 0/)
})

test('a kill reaches another process with its next poll', async () => {
  const file = newFile()
  const [writer, reader] = [0, 1].map(() =>
    createToggleApi({ repository: new JsonFileRepository(file), cache: { poll: 0.05 } }),
  )
  await writer.features.enable('a')
  await reader.ready()
  expect(reader.isActive('a')).toBe(true)
  await writer.features.kill('a')
  await expect.poll(() => reader.isActive('a')).toBe(false)
  await Promise.all([writer.close(), reader.close()])
})

test('the example stores a feature in its file, and the environment overrides it', () => {
  const file = newFile()
  expect(node(['dist/main.js', file])).toMatch(/staff: "reports" is on.*\ncustomer: "reports" is off/)
  expect(JSON.parse(readFileSync(file, 'utf8')).features).toMatchObject([{ name: 'reports' }])
  expect(node(['dist/main.js', file], { FEATURE_reports: 'off' })).toMatch(
    /staff: "reports" is off because the provider "env"/,
  )
})
