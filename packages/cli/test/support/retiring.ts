import { retireSource } from '../../src/retire/source.js'
import { Vocabulary } from '../../src/scan/vocabulary.js'

/** Retires the toggle `x` from one file's text. */
export const retire = (source: string, keep: boolean, file = 'a.js', functions: string[] = []) =>
  retireSource(file, source, { name: 'x', keep, functions, vocabulary: new Vocabulary(functions) })
