// Imports a file with the built command, and compares the answers with those of the vendor's SDK.
import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { createToggleApi } from '@togglery/core'
import fc from 'fast-check'

const BIN = join(import.meta.dirname, 'node_modules/@togglery/cli/dist/bin.js')

/** For a longer search: SEED=7 FILES=50 npm test */
export const SEED = Number(process.env.SEED ?? 1)
const FILES = Number(process.env.FILES ?? 2)
export const FLAGS = 200
const CONTEXTS = 60

export const SILENT = { debug() {}, info() {}, warn() {}, error() {} }

export const pick = (...values) => fc.constantFrom(...values)
export const few = (item, maxLength = 2, minLength = 0) => fc.array(item, { minLength, maxLength })
/** Any of these keys may be absent. */
export const some = (fields, ...requiredKeys) =>
  fc.record(fields, { requiredKeys, noNullPrototype: true }).map((it) => JSON.parse(JSON.stringify(it)))
export const every = (fields) => some(fields, ...Object.keys(fields))
export const rarely = (usual, rare) =>
  fc.oneof({ arbitrary: usual, weight: 5 }, { arbitrary: rare, weight: 1 })

export const IDS = ['7', '42', 'alice', 'zoë', '用户', 'x😀']
export const id = fc.oneof(
  pick(...IDS),
  fc.nat(1e6).map(String),
  fc.string({ unit: 'grapheme', minLength: 1, maxLength: 9 }),
)
export const text = pick('pro', 'Pro', 'free', 'a@example.com', 'b@Example.COM', 'zoë', '42', 'true', '')
export const count = pick(-1, 0, 1, 2.5, 18, 42)
export const version = pick(
  ...['1.2.3', '1.2.0', '2.0.0', '2.10.0', '0.0.0', '1.2.3-beta.1', '2.0.0-rc', '1.2.3+7'],
  ...['v1.2.3', '1.2', '2', '1.2.3.4', '2-rc', 'latest', ''],
)
export const pattern = pick('^pro$', '@example\\.com$', '[a-f]+', '^\\d{2}', 'o(ë|e)', '(', 'r|x', '^nu')

export async function imported(system, file, options = []) {
  const args = [BIN, 'import', '-', '--from', system, '--partial', '--dry-run', '--json', ...options]
  const { changes, leftOut } = JSON.parse(
    execFileSync(process.execPath, args, { input: JSON.stringify(file), maxBuffer: 2 ** 28 }),
  )
  const features = changes.map(({ after: { revision: _, ...feature } }) => feature)
  const toggles = createToggleApi({ analytics: false, logger: SILENT })
  await toggles.features.import(features)
  const isLeftOut = (name) => leftOut.some((line) => line.startsWith(`${JSON.stringify(name)} is left out`))
  return { features, leftOut, toggles, isLeftOut }
}

/** `isActive` for a flag of booleans, else the value. */
export const answerOf = (toggles, name, values, context) =>
  values.every((value) => typeof value === 'boolean')
    ? toggles.isActive(name, context)
    : toggles.value(name, null, context)

/**
 * `open(file)` gives the flags' names, and `answers(toggles, name, context)`: ours and theirs. It may give nothing
 * where the SDK draws lots.
 */
export async function compare(t, { system, options, files, contexts, open, least = 0.95 }) {
  const totals = { flags: 0, carried: 0, answers: 0, varying: 0 }
  for (const [index, file] of fc.sample(files, { seed: SEED, numRuns: FILES }).entries()) {
    const { toggles, isLeftOut, features } = await imported(system, file, options)
    const sdk = await open(structuredClone(file))
    const sample = fc.sample(contexts, { seed: SEED * 1000 + index, numRuns: CONTEXTS })
    totals.flags += sdk.names.length
    for (const name of sdk.names.filter((one) => !isLeftOut(one))) {
      const seen = new Set()
      for (const context of sample) {
        const [ours, theirs] = (await sdk.answers(toggles, name, context)) ?? []
        if (theirs === undefined) continue
        totals.answers++
        seen.add(JSON.stringify(theirs))
        if (isDeepStrictEqual(ours, theirs)) continue
        const feature = features.find((one) => one.name === name)
        assert.fail(JSON.stringify({ name, context, ours, theirs, source: sdk.source(name), feature }))
      }
      totals.carried++
      if (seen.size > 1) totals.varying++
    }
    await Promise.all([toggles.close(), sdk.close?.()])
  }
  t.diagnostic(JSON.stringify(totals))
  assert.ok(totals.carried >= least * totals.flags, 'few flags are left out')
  assert.ok(totals.varying >= totals.carried / 5, 'the flags tell contexts apart')
}

/** Enough ids that one bucket too many, of 1,000, shows. */
export const MANY_IDS = Array.from({ length: 10_000 }, (_, at) =>
  at % 3 ? String(at) : `${at}é${IDS[(at / 3) % 6]}`,
)

/** The same comparison for one file and all of those ids. */
export async function compareBuckets(system, file, open, contextOf, options) {
  const { toggles, leftOut } = await imported(system, file, options)
  assert.deepEqual(leftOut, [])
  const sdk = await open(file)
  for (const name of sdk.names) {
    for (const one of MANY_IDS) {
      const [ours, theirs] = await sdk.answers(toggles, name, contextOf(one))
      if (!isDeepStrictEqual(ours, theirs)) assert.fail(JSON.stringify({ name, id: one, ours, theirs }))
    }
  }
  await Promise.all([toggles.close(), sdk.close?.()])
}
