// A project as the Nest CLI makes it, CommonJS with ts-jest, that holds the manual's code and the lines of `togglery init`.
import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { findSql } from '../../support/sql-servers.ts'
import { blocksOf, openStore, run } from '../pages.ts'

const here = import.meta.dirname
const postgres = await findSql('postgres')
const project = mkdtempSync(join(here, '.project-'))
const write = (file, text) => writeFileSync(join(project, file), text)
const node = (file, args, variables?) => run(project, process.execPath, [file, ...args], variables)
const togglery = (...args) => node(join(here, '../../../packages/cli/dist/bin.js'), args)
const tsc = (...args) => node(join(here, 'node_modules/typescript/bin/tsc'), args)
const TOKEN = { TOGGLERY_TOKEN: 'secret' }

afterAll(async () => {
  rmSync(project, { recursive: true })
  await postgres?.stop()
})

beforeAll(async () => {
  cpSync(join(here, 'fixtures'), project, { recursive: true })
  for (const code of blocksOf('nestjs.md')) write(/^\/\/ (\S+)/.exec(code)[1], code)
  const jest = { testRegex: '\\.spec\\.ts$', transform: { '\\.ts$': 'ts-jest' }, testTimeout: 60_000 }
  write('package.json', JSON.stringify({ dependencies: { '@nestjs/core': '11', togglery: '*' }, jest }))

  const { stdout } = await togglery('init')
  const [, imports, entry] = /Add to your application:\n(.*?)\n\n.*?\n(.*?)\n/s.exec(stdout)
  const [, parameter, check] = /with the parameter (.*): (.*)/.exec(stdout)
  write(
    'init.module.ts',
    `import { Controller, Get, Module, UseGuards } from '@nestjs/common'
    import type { ToggleScope } from 'togglery'
    import { AuthGuard } from './auth.guard'
    ${imports}
    @Controller() class Home { @Get() @UseGuards(AuthGuard) show(${parameter}: ToggleScope) { return ${check} } }
    @Module({ imports: [${entry}], controllers: [Home] }) export class AppModule {}`,
  )
  await tsc()
}, 240_000)

test("the adapter's sources hold against Nest's types", async () => {
  const source = join(here, 'node_modules/@togglery/adapter-nest/src')
  write(
    'tsconfig.adapter.json',
    JSON.stringify({
      extends: join(here, '../../../tsconfig.base.json'),
      compilerOptions: { noEmit: true },
      files: [join(source, 'index.ts')],
    }),
  )
  expect((await tsc('-p', 'tsconfig.adapter.json')).stdout).toBe('')
}, 240_000)

test("the manual's test and the adapter's pass in Jest, without a database", async () => {
  const jest = join(here, 'node_modules/jest/bin/jest.js')
  const { stdout } = await node(jest, ['--runInBand', '--json'], { ...TOKEN, DATABASE_URL: '' })
  expect(JSON.parse(stdout)).toMatchObject({ success: true, numPassedTestSuites: 2, numPendingTests: 0 })
}, 240_000)

test.runIf(postgres)(
  "the manual's application answers from PostgreSQL, and ends when it is closed",
  async () => {
    const { url, features } = await openStore(postgres.url)
    await features.enable('new_checkout', { user_ids: [7] })
    const { stdout } = await node('dist/main.js', ['./app.module'], { ...TOKEN, DATABASE_URL: url })
    expect(stdout).toBe('new\n')
  },
)

test('the lines of togglery init run, and its file leaves the build as it was', async () => {
  await togglery('enable', 'new_checkout', '--for', 'user:7')
  expect((await node('dist/main.js', ['./init.module'])).stdout).toBe('true\n')
  expect(existsSync(join(project, 'dist/togglery.config.mjs'))).toBe(false)
})
