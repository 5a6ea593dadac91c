import { accessSync, constants } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'
import { missing } from './missing.js'

const NAMES = ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable']

// The browser must talk to the tests' own servers alone, not look for updates.
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK)
    return true
  } catch {
    return false
  }
}

/** `CHROMIUM_PATH`, else the first Chromium on PATH; undefined when there is none. */
export const chromiumPath =
  process.env.CHROMIUM_PATH ||
  NAMES.flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name))).find(
    isExecutable,
  )

/** For `describe.runIf`: `npm test` passes with Node.js alone, but CI may never leave the browser tests out. */
export const hasBrowser =
  chromiumPath !== undefined || missing('the tests in a browser', 'Install Chromium, or set CHROMIUM_PATH')

/** A headless Chromium with an empty profile. The caller closes it. */
export function launchBrowser() {
  if (!chromiumPath) throw new Error('No Chromium is on PATH. Install it, or set CHROMIUM_PATH.')
  return chromium.launch({ executablePath: chromiumPath, headless: true, args: FLAGS })
}
