import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { FIXTURES } from './support/project.js'
import { retire } from './support/retiring.js'

/** Each case is `=== SIDE FILE: TITLE`, the source, `---`, and what a person would have made of it. */
const casesOf = (name: string) =>
  readFileSync(join(FIXTURES, 'retire', name), 'utf8')
    .split(/^=== /m)
    .slice(1)
    .map((text) => {
      const [, side, file, title, before, after] = /^(on|off) (\S+): (.*)\n([^]*)^---\n([^]*)/m.exec(text)
      return { keep: side === 'on', file, title, before, after }
    })

const HABITS = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'a byte-order mark': (text) => `\ufeff${text}`,
}

describe.each(readdirSync(join(FIXTURES, 'retire')))('%s', (name) => {
  it.each(casesOf(name))('$title', ({ keep, file, before, after }) => {
    expect(retire(before, keep, file).text).toBe(after)
    expect(retire(after, keep, file).text).toBe(after)
    for (const [habit, saved] of Object.entries(HABITS))
      expect(retire(saved(before), keep, file).text, habit).toBe(saved(after))
  })
})

it('indents with tabs where the file does', () => {
  const source =
    "function f() {\n\tif (a) b();\n\telse if (featureToggle('x', true, c())) {\n\t\td();\n\t}\n}\n"
  expect(retire(source, true).text).toBe(
    'function f() {\n\tif (a) b();\n\telse {\n\t\tc();\n\t\td();\n\t}\n}\n',
  )
})

describe('what cannot be done safely', () => {
  it.each([
    ["app.get('/a', requireToggle('x', 'off'), show)", 'always refuses'],
    ["export const gate = requireToggle('x')", 'always passes'],
    ["app.use(prefix, requireToggle('x'))", 'always passes'],
    ["const [a, b] = [requireToggle('x'), other]", 'always passes'],
    ["use(toggles.variant('x'))", 'variant'],
    ["use(toggles.value('x', 5))", 'variant'],
    ["use(toggles.explain('x'))", 'explanation'],
    ['use(toggles.isActive(name))', 'computed name, which may be this one: name'],
    ["use(toggles.isActive(a ? 'x' : 'y'))", 'one of several'],
    ["use(toggles.is('x', wanted))", 'status'],
    ["use(toggles.is('x', ...rest))", 'spread'],
    ["use(toggles.provider('local').isActive('x'))", 'one provider'],
    ["use(await repository.isEnabledFor('x', user))", 'one provider or store'],
    ["use(load()?.hasFeature('x'))", 'optional chain'],
    ["use(element.is('x'))", 'something else'],
    ["const isActive = (tab) => tab === current; use(isActive('x'))", 'its own function'],
    ["function f(featureToggle) { return featureToggle('x') }", 'its own function'],
    ["every(toggles.when('x', job, 'off'))", 'never runs'],
    ["every(toggles.when('x', function () { this.track('a') }))", 'scope'],
    ["every(toggles.when('x', importedJob))", 'scope'],
    ["check({ phone: 'required_if_feature:x,on' })", 'validation rule'],
    ["schema.refine(requiredIfFeature('x'))", 'validation rule'],
    ['createToggleApi({ toggles: { x: true } })', 'defines the toggle'],
    ['use(<Feature name="x" {...props}>a</Feature>)', 'more props'],
    ['import { Feature } from \'maps\'; use(<Feature name="x" />)', "not be Togglery's"],
  ])('%s is left and listed', (line, reason) => {
    const source = `first()\n${line}\n`
    const left = [{ before: 2, after: 2, text: expect.stringContaining(reason) }]
    expect(retire(source, true)).toEqual({ text: source, left, remarks: [] })
  })

  it('is not listed if it went with a dead branch, or cannot be this toggle', () => {
    const source =
      "if (toggles.isActive('x')) use(toggles.variant('x'))\nuse(toggles.isActive(`plan_${plan}`))\n"
    expect(retire(source, false)).toMatchObject({ text: 'use(toggles.isActive(`plan_${plan}`))\n', left: [] })
  })

  it("has its line before and after the change, also in a Vue file's template", () => {
    const source = `<script setup>
import { featureToggle, variant } from 'togglery/client'
if (featureToggle('x')) {
  use(variant('x'))
}
</script>
<template>
  <p v-if="featureToggle('x')" />
</template>`
    const { text, left } = retire(source, true, 'a.vue')
    expect(text).toContain('import { featureToggle, variant }')
    expect(left).toEqual([
      { before: 4, after: 3, text: expect.stringContaining('variant') },
      { before: 8, after: 6, text: expect.stringContaining('template') },
    ])
  })
})

it.each([
  ["use({ isNew: toggles.isActive('x') })", 'now always true'],
  ["use(count && toggles.isInactive('x'))", '"&& false" stays'],
  ["if (tabs.isActive('x')) show()", 'tabs.isActive was taken for a check'],
  ["if (toggles.isActive('x', load())) show()", 'still runs'],
  ["if (toggles.isActive('x')) { const a = 1; use(a) }; use(a)", 'braces stay'],
  ["await toggles.requireToggle('x')", 'build time'],
  ["every(toggles.when('x', () => {}))", 'no scope'],
])('%s is changed, with a remark', (source, remark) => {
  expect(retire(source, true).remarks).toEqual([
    { before: 1, after: 1, text: expect.stringContaining(remark) },
  ])
})
