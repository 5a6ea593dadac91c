// npm run bench [checks] [http] [scale] [start] [stores] [releases]
// Measures those parts, or all, and rewrites the figures and the chart in docs/.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { writeReport } from './report/index.js'

const PARTS = ['checks', 'http', 'scale', 'start', 'stores', 'releases']
const RESULTS = new URL('results.json', import.meta.url)

const asked = process.argv.slice(2)
const unknown = asked.find((part) => !PARTS.includes(part))
if (unknown) {
  console.error(`Unknown part "${unknown}". Known: ${PARTS.join(', ')}.`)
  process.exit(2)
}

const results = existsSync(RESULTS) ? JSON.parse(readFileSync(RESULTS, 'utf8')) : {}
results.machine = `${cpus().length} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node.js ${process.versions.node}`
const rounded = (_key, value) => (typeof value === 'number' ? Number(value.toPrecision(4)) : value)

for (const part of asked.length > 0 ? asked : PARTS) {
  console.error(`Measuring: ${part}`)
  results[part] = await (await import(`./${part}/index.js`)).measure()
  writeFileSync(RESULTS, `${JSON.stringify(results, rounded, 2)}\n`)
}
if (PARTS.every((part) => results[part])) console.log(await writeReport(results))
