import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import { createElement, Fragment } from 'react'
import { renderToStaticMarkup } from 'react-dom/server'
import ts from 'typescript'
import { expect, it } from 'vitest'
import { markup, program } from './support/programs.js'
import { retire } from './support/retiring.js'

const RUNS = {
  seed: 2027,
  numRuns: 300,
  endOnFailure: true,
}
const TIMEOUT = 180_000

/** Programs are text, so a failure is easier to read than to shrink: each is drawn from one seeded stream. */
const drawn = (write) => fc.gen().map((gen) => write((count) => gen(fc.noBias, fc.nat(count - 1))))

const shown = (value) =>
  typeof value === 'function'
    ? 'function'
    : (JSON.stringify(value, (_, it) => (typeof it === 'function' ? 'function' : it)) ?? 'undefined')

/** All that the program does, with the toggle `x` on that side. */
async function behaviour(source: string, on: boolean) {
  const events = []
  const active = (name) => (name === 'x' ? on : name === 'y')
  const toggles = {
    isActive: active,
    isInactive: (name) => !active(name),
    is: (name, status) => active(name) === (status === 'on'),
    isActiveAsync: async (name) => active(name),
  }
  const log = (...values) => (events.push(values.map(shown).join()), values.at(-1))
  const object = {
    method() {
      return log(this === object ? 'own this' : 'no this')
    },
  }
  const globals = {
    toggles,
    log,
    object,
    user: { hasFeature: active },
    guest: null,
    a: 'A',
    b: 0,
    c: '',
    f: () => 'F',
  }
  try {
    log('result', await runInNewContext(source, globals))
  } catch (error) {
    log('threw', error.name ?? error)
  }
  return { events, globals: shown([globals.a, globals.b, globals.c]) }
}

function rewritten(source: string, keep: boolean) {
  const { text, left } = retire(source, keep)
  expect(left, text).toEqual([])
  expect(text).not.toMatch(/['"]x['"]|__togglery/)
  return text
}

it('a program does the same without the toggle as it did with it', { timeout: TIMEOUT }, async () => {
  let [changed, finished] = [0, 0]
  await fc.assert(
    fc.asyncProperty(drawn(program), fc.boolean(), async (source, keep) => {
      const before = await behaviour(source, keep)
      // A name that is read before it is declared is a fault of the program, which may go with the code around it.
      fc.pre(!/SyntaxError|ReferenceError/.test(before.events.join()))
      const text = rewritten(source, keep)
      // With the store on the other side: nothing may ask it any more.
      expect(await behaviour(text, !keep), `${source}\n\nbecame\n\n${text}\n`).toEqual(before)
      if (text !== source) changed++
      if (before.events.at(-1).startsWith('"result"')) finished++
    }),
    RUNS,
  )
  expect(Math.min(changed, finished)).toBeGreaterThan(RUNS.numRuns / 2)
})

function html(source: string, on: boolean) {
  const { outputText } = ts.transpileModule(source, { compilerOptions: { jsx: ts.JsxEmit.React } })
  const Feature = ({ active = true, fallback = null, children }) => (active === on ? children : fallback)
  const globals = { React: { createElement, Fragment }, Feature, useToggle: () => on, zero: 0, word: 'w' }
  return renderToStaticMarkup(runInNewContext(outputText, globals))
}

it('JSX renders the same HTML, to the last space', { timeout: TIMEOUT }, () => {
  fc.assert(
    fc.property(drawn(markup), fc.boolean(), (source, keep) => {
      const text = rewritten(source, keep)
      expect(html(text, !keep), `${source}\n\nbecame\n\n${text}\n`).toBe(html(source, keep))
    }),
    RUNS,
  )
})
