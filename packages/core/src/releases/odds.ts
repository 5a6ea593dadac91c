/** How many times as often the on side may be failing. */
const RATIOS = [1.5, 3, 6, 15, 50]

/**
 * The logarithm of how much better "the on side fails more" explains the failures than "both sides fail alike". If they
 * do fail alike, the odds ever reach 1/α with a chance of α at most, however often they are looked at.
 *
 * @param on failures on the on side
 * @param off failures on the other
 * @param share the part of them that the on side should have
 */
export function logOdds(on: number, off: number, share: number): number {
  const logs = RATIOS.map((ratio) => on * Math.log(ratio) - (on + off) * Math.log(1 - share + share * ratio))
  const largest = Math.max(...logs)
  return largest + Math.log(logs.reduce((sum, log) => sum + Math.exp(log - largest), 0) / RATIOS.length)
}
