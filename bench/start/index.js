// What an import costs a process that has just started, in milliseconds of CPU.
import { execFileSync } from 'node:child_process'
import { median, ratio } from '../harness.js'

const ROUNDS = 31
const LOADERS = { import: ['module', 'await import'], require: ['commonjs', 'require'] }

function cost(name, [inputType, load]) {
  const program = `
    const before = process.cpuUsage()
    ${load}('${name}')
    const { user, system } = process.cpuUsage(before)
    console.log((user + system) / 1000)`
  const flags = [`--input-type=${inputType}`, '--eval', program]
  return Number(execFileSync(process.execPath, flags, { cwd: import.meta.dirname }))
}

export function measure() {
  const results = {}
  for (const [way, loader] of Object.entries(LOADERS)) {
    const [ours, base] = [[], []]
    // In turns, so that the machine's drift hits both alike. The first round only fills the file cache.
    for (let round = -1; round < ROUNDS; round++) {
      const figures = [cost('@togglery/core', loader), cost('@growthbook/growthbook', loader)]
      if (round >= 0) [ours[round], base[round]] = figures
    }
    results[way] = { ratio: ratio(ours, base), ours: median(ours), base: median(base) }
  }
  return results
}
