import { spawn } from 'node:child_process'
import { once } from 'node:events'
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { createToggleApi } from '@togglery/core'
import { KnexFeatureRepository } from '@togglery/store-knex'
import { libsqlClient } from '@togglery/store-knex/libsql'
import { expect, onTestFinished } from 'vitest'

export const REPOSITORY = join(import.meta.dirname, '../../../..')
export const FIXTURES = join(import.meta.dirname, '../fixtures')
const BIN = join(REPOSITORY, 'packages/cli/dist/bin.js')

const INHERITED = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(TOGGLERY_|NODE_ENV|NODE_PATH|NO_COLOR|FORCE_COLOR)/.test(name),
  ),
)

/** A temporary folder in which the built command runs. */
export class Project {
  readonly root = realpathSync(mkdtempSync(join(tmpdir(), 'togglery-cli-')))
  env = {}
  cwd = '.'
  bin = BIN

  constructor(files = {}) {
    onTestFinished(() => rmSync(this.root, { recursive: true, force: true }))
    this.write(files)
  }

  path = (file: string) => join(this.root, file)
  read = (file: string) => readFileSync(this.path(file), 'utf8')
  files = (folder = '.') => readdirSync(this.path(folder))

  write(files) {
    for (const [file, contents] of Object.entries(files)) {
      mkdirSync(dirname(this.path(file)), { recursive: true })
      const isData = typeof contents !== 'string' && !Buffer.isBuffer(contents)
      writeFileSync(this.path(file), isData ? JSON.stringify(contents) : contents)
    }
    return this
  }

  /** Makes the workspace's copies of those packages resolvable. */
  install(...names: string[]) {
    for (const name of names) {
      mkdirSync(dirname(this.path(`node_modules/${name}`)), { recursive: true })
      const copies = ['packages/cli', '.'].map((folder) => join(REPOSITORY, folder, 'node_modules', name))
      symlinkSync(copies.find(existsSync), this.path(`node_modules/${name}`))
    }
    return this
  }

  spawn(command: string, args: string[]) {
    const child = spawn(command, args, { cwd: this.path(this.cwd), env: { ...INHERITED, ...this.env } })
    onTestFinished(() => void child.kill('SIGKILL'))
    const output = { stdout: '', stderr: '' }
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text))
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text))
    return { child, output, done: once(child, 'close').then(([code]) => ({ code, ...output })) }
  }

  start = (...args: string[]) => this.spawn(process.execPath, [this.bin, ...args])

  run(...args: string[]) {
    const { child, done } = this.start(...args)
    child.stdin.end()
    return done
  }

  /** Standard output of a run that must succeed. */
  async ok(...args: string[]) {
    const result = await this.run(...args)
    expect(result.code, `${args.join(' ')}: ${result.stderr}`).toBe(0)
    return result.stdout
  }

  json = async (...args: string[]) => JSON.parse(await this.ok(...args, '--json'))

  /** Standard error of a run that must fail as every error does: exit code 2, no output, no stack trace. */
  async fails(...args: string[]) {
    const result = await this.run(...args)
    expect(result, args.join(' ')).toMatchObject({ code: 2, stdout: '' })
    expect(result.stderr).toMatch(/^error: /m)
    expect(result.stderr).not.toMatch(/^\s+at /m)
    return result.stderr
  }

  /** An application on the project's SQLite file: quicker than the command for arranging and for looking. */
  async app(options = {}, file = 'togglery.db') {
    const knex = libsqlClient(this.path(file))
    const repository = new KnexFeatureRepository(knex)
    await repository.migrate()
    const toggles = createToggleApi({ repository, ...options })
    onTestFinished(() => toggles.close().then(() => knex.destroy()))
    await toggles.ready()
    return toggles
  }
}

/** A configuration on the embedded file, with more options. */
export const sqliteConfig = (more: string, imports = '') => `${imports}
import { KnexFeatureRepository } from '@togglery/store-knex'
import { libsqlClient } from '@togglery/store-knex/libsql'
export default { repository: new KnexFeatureRepository(libsqlClient('togglery.db')), ${more} }`
