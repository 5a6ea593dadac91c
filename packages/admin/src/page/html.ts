import { escapeForScript, OPERATOR_CATALOGUE } from '@togglery/core/adapter'
import { STORE_ENTRY } from '@togglery/core/store'
import { html, raw } from 'hono/html'
import { contentPolicy } from '../http/headers.js'
import type { Problem } from '../http/problem.js'
import { isCss, type Settings } from '../options.js'

const HTML = { 'content-type': 'text/html; charset=utf-8' }

const REFUSAL_STYLES = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
body { display: grid; place-items: center; min-height: 90vh; margin: 0 }
main { max-width: 28rem; padding: 2rem; text-align: center }
h1 { font-size: 1.4rem; margin: 0.25rem 0 0.5rem }
p { margin: 0; opacity: 0.8 }`

function documentOf({ title, messages }: Settings, head: unknown, body: unknown): string {
  return String(
    html`<!doctype html>
      <html lang="${messages.locale}" dir="${messages.direction}">
        <head>
          <meta charset="utf-8" />
          <meta name="viewport" content="width=device-width, initial-scale=1" />
          <meta name="robots" content="noindex" />
          <title>${title}</title>
          ${head}
        </head>
        <body>
          ${body}
        </body>
      </html>`,
  )
}

/** Every address in it is relative, so it works under any prefix and behind a proxy. */
export function dashboardPage(settings: Settings, version: string, folder: string): Response {
  const { title, messages, stylesheet } = settings
  const operators = OPERATOR_CATALOGUE.map(({ name, kind, example, foldsCase }) => ({
    name,
    kind,
    example,
    foldsCase,
  }))
  const data = escapeForScript(
    JSON.stringify({ title, messages, folder, operators, storeEntry: STORE_ENTRY }),
  )
  const own = isCss(stylesheet) ? 'assets/custom.css' : stylesheet
  const head = html`<link rel="icon" href="${folder}assets/icon.svg" />
    <link rel="stylesheet" href="${folder}assets/dashboard.css?v=${version}" />
    ${own && html`<link rel="stylesheet" href="${own.startsWith('/') ? own : folder + own}" />`}
    ${raw(`<script type="application/json" id="settings">${data}</script>`)}
    <script type="module" src="${folder}assets/dashboard.js?v=${version}"></script>`
  const body = html`<div id="app"></div>
    <noscript>${messages['page.noScript']}</noscript>`
  return new Response(documentOf(settings, head, body), { headers: HTML })
}

/** It carries its own styles, because whoever sees it may not load the assets either. */
export function refusalPage({ status }: Problem, settings: Settings): Response {
  const { messages, title } = settings
  const kind = status === 401 ? 'signIn' : status === 403 ? 'forbidden' : 'failed'
  const nonce = crypto.randomUUID()
  const body = html`<main>
    <p>${title}</p>
    <h1>${messages[`page.${kind}`]}</h1>
    <p>${messages[`page.${kind}Help`]}</p>
  </main>`
  const page = documentOf(settings, raw(`<style nonce="${nonce}">${REFUSAL_STYLES}</style>`), body)
  const headers = { ...HTML, 'content-security-policy': contentPolicy(`'nonce-${nonce}'`) }
  return new Response(page, { status, headers })
}
