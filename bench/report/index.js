import { readFileSync, writeFileSync } from 'node:fs'
import { format } from 'prettier'
import { chart } from './chart.js'
import { headlines } from './headlines.js'
import { releaseRows } from './releases.js'
import { table } from './table.js'

const FIGURES = /(?<=<!-- figures -->\n).*(?=<!-- \/figures -->)/s

async function writeFigures(path, markdown) {
  const page = new URL(`../../${path}`, import.meta.url)
  const figures = await format(markdown, { parser: 'markdown', proseWrap: 'always', printWidth: 120 })
  const text = readFileSync(page, 'utf8')
  if (!FIGURES.test(text)) throw new Error(`${path} has no place for figures.`)
  writeFileSync(
    page,
    text.replace(FIGURES, () => `\n${figures}\n`),
  )
  return figures
}

/** Rewrites the figures of the README and the manual, and the chart. Returns the manual's figures. */
export async function writeReport(results) {
  writeFileSync(new URL('../../docs/images/performance.svg', import.meta.url), chart(results.checks))
  await writeFigures('README.md', headlines(results))
  return writeFigures(
    'docs/project/performance.md',
    `Measured on ${results.machine}.\n\n${table(results)}\n\nFor [releases](../guides/releases.md):\n\n${table(results, releaseRows)}\n`,
  )
}
