import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, posix } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { apiLosses } from './api-losses.js'
import { FOLDERS } from './versions.js'

function exportsOf(version, name) {
  const manifest = join(FOLDERS[version], 'packages', name, 'package.json')
  return existsSync(manifest) ? JSON.parse(readFileSync(manifest, 'utf8')).exports : {}
}

test("nothing has gone from what the release's API reports describe", () => {
  const entries = readdirSync(join(FOLDERS.released, 'packages')).flatMap((name) =>
    Object.entries(exportsOf('released', name))
      .filter(([, { types }]) => types)
      .map(([subpath, { types }]) => {
        const now = exportsOf('today', name)[subpath]?.default.types
        return {
          name: posix.join('@togglery', name, subpath),
          old: join(FOLDERS.released, 'packages', name, types),
          now: now && join(FOLDERS.today, 'packages', name, now),
        }
      }),
  )
  expect(entries).toHaveLength(readdirSync(join(FOLDERS.released, 'api')).length)
  expect(apiLosses(entries)).toEqual([])
})

const OLD = `
  export type Code = 'A' | 'B'
  export interface Options { ttl?: number; onError?: (code: Code) => void }
  export interface Store { all(): Promise<string[]> }
  export declare class Api { private state; kill(name: string | number): Promise<{ at: string }>; close(): void }
  export declare function create(store: Store, options?: Options): Api
  export declare function mount(api: Api, names: readonly string[]): void`

/** What is replaced in `OLD`, by what, and the losses. */
const CHANGES = [
  ['export declare function mount', 'declare function mount', 'x no longer exports mount'],
  [
    'export declare class Api',
    'export type { Api }; declare class Api',
    'x no longer exports Api as a value',
  ],
  ['; close(): void', '', 'Api.close is gone'],
  ['close()', 'private close()', 'Api.close is gone'],
  ['{ at: string }', '{ when: string }', 'Api.kill().at is gone'],
  ['{ at: string }', '{ at: number }', 'Api.kill().at no longer has string'],
  ['{ at: string }', '{ at: string } | undefined', 'Api.kill() may now be missing'],
  ['string | number', 'string', 'Api.kill(name) no longer takes number'],
  ['readonly string[]', 'string[]', 'mount(names) no longer takes readonly string[]'],
  ['close()', 'close(force: boolean)', 'Api.close needs more arguments'],
  ['ttl?: number; ', '', 'Options.ttl is gone'],
  ['ttl?: number', 'ttl?: 1 | 2', 'Options.ttl no longer takes number'],
  ['ttl?', 'ttl', 'Options.ttl is now required'],
  ['all()', 'version(): number; all()', 'Store.version is new and required'],
  ["'A' | 'B'", "'A' | 'C'", 'Code no longer has "B"'],
  ["'A' | 'B'", "'A' | 'B' | 'C'"],
  ['string | number', 'string | number | bigint'],
  ['readonly string[]', 'Iterable<string>'],
  ['api: Api', 'api: { close(): void }'],
  ['private state;', 'private other; revive(): void;'],
  ['close()', 'close(force?: boolean)'],
  ['all()', 'version?(): number; all()'],
  ['(code: Code)', '(code: Code, message: string)'],
  ['export declare function mount', 'export { moved as mount }; declare function moved'],
]

test('the comparison tells a loss from a move or a widening', () => {
  const folder = mkdtempSync(join(tmpdir(), 'togglery-api-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const [old, now] = [join(folder, 'old.d.ts'), join(folder, 'now.d.ts')]
  writeFileSync(old, `${OLD}\nexport {}`)
  for (const [from, to, loss] of CHANGES) {
    expect(OLD).toContain(from)
    writeFileSync(now, `${OLD.replace(from, to)}\nexport {}`)
    const found = apiLosses([{ name: 'x', old, now }], { lib: ['lib.es2015.d.ts'], types: [] })
    expect.soft(found, to).toEqual(loss ? expect.arrayContaining([loss]) : [])
  }
})
