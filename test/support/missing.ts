/** For `runIf`, where a tool or a server is not there: says what is skipped, and in CI throws. */
export function missing(what: string, advice: string): false {
  if (process.env.CI === 'true') throw new Error(`${what} cannot run, and CI skips nothing. ${advice}.`)
  process.stderr.write(`Skipped: ${what}. ${advice}.\n`)
  return false
}
