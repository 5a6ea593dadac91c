import leven from 'leven'
import { show } from './show.js'

const simplify = (word: string) => word.toLowerCase().replace(/[\s_.-]/g, '')

/** The candidate that `word` is probably a misspelling of. */
export function closest(word: string, candidates: Iterable<string>): string | undefined {
  const wanted = simplify(word.slice(0, 300))
  let best: string | undefined
  let bestDistance = Math.min(3, Math.max(1, Math.round(wanted.length / 3))) + 1
  for (const candidate of candidates) {
    const simple = simplify(candidate)
    if (candidate === word || Math.abs(simple.length - wanted.length) >= bestDistance) continue
    const distance = leven(wanted, simple)
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance]
  }
  return best
}

/** `Did you mean "x"? `, or nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const meant = closest(word, candidates)
  return meant === undefined ? '' : `Did you mean ${show(meant)}? `
}

/** The end of a message about an unknown word: the near miss, then all that exists. */
export function alternatives(word: string, known: readonly string[]): string {
  return known.length > 0 ? `${didYouMean(word, known)}Known: ${known.join(', ')}.` : 'There are none.'
}
