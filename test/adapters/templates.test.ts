import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { runInNewContext } from 'node:vm'
import { handlebarsHelpers, toggleMiddleware } from '@togglery/adapter-express'
import ejs from 'ejs'
import express from 'express'
import Handlebars from 'handlebars'
import nunjucks from 'nunjucks'
import pug from 'pug'
import { describe, expect, onTestFinished, test } from 'vitest'
import { ready } from '../../packages/core/test/support.ts'
import { asUser, byHeader, FRAMEWORKS, listen } from './frameworks.ts'

const handlebars = Handlebars.create()
handlebars.registerHelper(handlebarsHelpers)
handlebars.registerPartial('team', '{{#featureFor "vip" this}}+{{id}}{{else}}-{{id}}{{/featureFor}}')

// Each prints vip or plain, "quiet" while that toggle is off, a sign for each team, and the script.
const ENGINES = {
  ejs: [
    (source, data) => ejs.render(source, data),
    `<% if (featureToggle('vip')) { %>vip<% } else { %>plain<% } %>
     <% if (featureToggle('loud', 'off')) { %>quiet<% } %>
     <% for (const team of teams) { %><%= (featureFor('vip', team) ? '+' : '-') + team.id %><% } %>
     <%- togglesScript({ nonce }) %>`,
  ],
  pug: [
    (source, data) => pug.render(source, data),
    [
      "if featureToggle('vip')\n  | vip\nelse\n  | plain",
      "if featureToggle('loud', false)\n  | quiet",
      "each team in teams\n  = (featureFor('vip', team) ? '+' : '-') + team.id",
      '!= togglesScript({ nonce })',
    ].join('\n'),
  ],
  njk: [
    (source, data) => nunjucks.renderString(source, data),
    `{% if featureToggle('vip') %}vip{% else %}plain{% endif %}
     {% if featureToggle('loud', false) %}quiet{% endif %}
     {% for team in teams %}{{ '+' if featureFor('vip', team) else '-' }}{{ team.id }}{% endfor %}
     {{ togglesScript({ nonce: nonce }) | safe }}`,
  ],
  hbs: [
    (source, data) => handlebars.compile(source)(data),
    `{{#featureToggle "vip"}}vip{{else}}plain{{/featureToggle}}
     {{#featureToggle "loud" "off"}}quiet{{/featureToggle}}
     {{#each teams}}{{> team}}{{/each}}
     {{togglesScript nonce=nonce}}`,
  ],
}

const DATA = { nonce: 'abc', teams: [1, 2].map((id) => ({ type: 'team', id })) }

async function withVip() {
  const { toggles, features } = await ready({ toggles: { loud: false } })
  await features.add('vip')
  await features.enableFor('vip', [{ type: 'user', id: 7 }, DATA.teams[1]])
  return toggles
}

/** The page's words, and the names that its script gives to the browser. */
async function read(response) {
  const [words, script] = (await response.text()).split('<script nonce="abc">')
  const window = {}
  runInNewContext(script.replace('</script>', ''), { window })
  return [words.replace(/\s/g, ''), Object.keys(window.activeToggles)]
}

async function expectPages(app) {
  expect(await read(await app.get('/', asUser(8)))).toEqual(['plainquiet-1+2', []])
  // The entity is added to the request's own context, and this user holds a grant too.
  expect(await read(await app.get('/', asUser(7)))).toEqual(['vipquiet+1+2', ['vip']])
}

describe.each(Object.keys(ENGINES))('%s', (extension) => {
  const [render, source] = ENGINES[extension]

  test.each(FRAMEWORKS)('renders each user’s own page on $name', async (framework) => {
    const page = framework.handler(({ locals }) => render(source, { ...locals, ...DATA }))
    await expectPages(
      await framework.serve(framework.toggleMiddleware(await withVip(), { context: byHeader }), page),
    )
  })

  test('gets the helpers through res.render', async () => {
    const views = mkdtempSync(join(tmpdir(), 'togglery-views-'))
    onTestFinished(() => rmSync(views, { recursive: true }))
    writeFileSync(join(views, `page.${extension}`), source)
    const app = express().set('views', views)
    if (extension === 'njk') nunjucks.configure(views, { express: app })
    if (extension === 'hbs') app.engine('hbs', (_path, data, done) => done(null, render(source, data)))
    app.use(toggleMiddleware(await withVip(), { context: byHeader }))
    await expectPages(await listen(app.use((_req, res) => res.render(`page.${extension}`, DATA))))
  })
})

describe('Handlebars', () => {
  async function renderWith(engine, source) {
    const [{ serve, handler, catching }] = FRAMEWORKS
    const page = handler(({ locals }) => engine.compile(source)({ ...locals, ...DATA }))
    const app = await serve(
      toggleMiddleware(await withVip(), { context: byHeader }),
      catching(page, (error) => error.code),
    )
    return (await app.get('/', asUser(7))).text()
  }

  test.each([
    ['{{#if (featureToggle "vip")}}a{{/if}}{{#unless (featureToggle "loud")}}b{{/unless}}', 'ab'],
    ['{{#featureToggle "loud"}}a{{else featureToggle "vip"}}b{{else}}c{{/featureToggle}}', 'b'],
    ['{{#each teams}}{{#featureToggle "vip"}}{{id}}{{/featureToggle}}{{/each}}', '12'],
    ['{{#featureFor "vip" missing}}a{{else}}b{{/featureFor}}', 'b'],
    ['{{#featureToggle}}a{{/featureToggle}}', 'INVALID_INPUT'],
    ['{{#featureFor "vip"}}a{{/featureFor}}', 'INVALID_INPUT'],
  ])('%s gives %s', async (source, expected) => {
    expect(await renderWith(handlebars, source)).toBe(expected)
  })

  test.each([
    '{{#featureToggle "vip"}}a{{/featureToggle}}',
    '{{#featureToggle "vip" "on"}}a{{/featureToggle}}',
    '{{#featureFor "vip" teams.[0]}}a{{/featureFor}}',
    '{{{togglesScript nonce=nonce}}}',
  ])('without the helpers registered, %s is an error and not a wrong page', async (source) => {
    expect(await renderWith(Handlebars.create(), source)).toBe('INVALID_CONFIGURATION')
  })

  test('a render without the request’s locals says what to pass', () => {
    expect(() => handlebars.compile('{{#featureToggle "a"}}a{{/featureToggle}}')({})).toThrow('ctx.state')
  })
})
