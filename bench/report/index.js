import { readFileSync, writeFileSync } from 'node:fs'
import { format } from 'prettier'
import { chart } from './chart.js'
import { table } from './table.js'

const PAGE = new URL('../../docs/performance.md', import.meta.url)
const FIGURES = /(?<=<!-- figures -->\n).*(?=<!-- \/figures -->)/s

/** Rewrites the figures and the chart of the manual, and returns the figures. */
export async function writeReport(results) {
  const figures = await format(`Measured on ${results.machine}.\n\n${table(results)}\n`, {
    parser: 'markdown',
  })
  writeFileSync(
    PAGE,
    readFileSync(PAGE, 'utf8').replace(FIGURES, () => `\n${figures}\n`),
  )
  writeFileSync(new URL('../../docs/images/performance.svg', import.meta.url), chart(results.checks))
  return figures
}
