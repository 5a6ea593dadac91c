import { isUtf8 } from 'node:buffer'
import { createReadStream } from 'node:fs'
import { LIMITS } from '@togglery/core'
import { CommandError } from '../command-error.js'
import { fileError } from './files.js'
import { quote, warn } from '../terminal/output.js'

const MARKS: [bytes: string, encoding: string][] = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
  ['efbbbf', 'utf-8'],
]

const ARCHIVES: [bytes: string, problem: string][] = [
  ['504b0304', 'it is a workbook or a zip archive. Save the sheet as CSV'],
  ['d0cf11e0', 'it is an Excel workbook. Save the sheet as CSV'],
  ['1f8b', 'it is compressed. Unpack it first'],
  ['53514c69746520666f726d6174', 'it is an SQLite database. Put sqlite: before its name'],
]

/** Latin letters, punctuation and the euro sign in UTF-8: bytes that text in Windows-1252 hardly ever has. */
const UTF8_SEQUENCE = /[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}/

/** Without a mark, UTF-16 shows in the zero byte of each ASCII character. */
function unmarkedUtf16(bytes: Buffer): string | undefined {
  const sample = bytes.subarray(0, 1024)
  const zeros = (side: number) => sample.filter((byte, at) => byte === 0 && at % 2 === side).length
  if (!sample.includes(0) || Math.max(zeros(0), zeros(1)) < sample.length / 8) return undefined
  return zeros(1) > zeros(0) ? 'utf-16le' : 'utf-16be'
}

async function decodeAs(bytes: Buffer, encoding: string): Promise<string> {
  if (/^utf-?8$/i.test(encoding)) return bytes.toString()
  // Not TextDecoder: some releases of Node.js read Windows-1252 as Latin-1, which loses the euro sign.
  const { default: iconv } = await import('iconv-lite')
  const problem = `The encoding ${quote(encoding)} is unknown. Try a name such as windows-1251 or shift_jis.`
  if (!iconv.encodingExists(encoding)) throw new CommandError(problem)
  return iconv.decode(bytes, encoding)
}

/** Text with `\n` for each line end, and without a byte-order mark. `guessed`: nothing marked it, and it is not UTF-8. */
export async function decodeText(bytes: Buffer, given?: string): Promise<{ text: string; guessed: boolean }> {
  const head = bytes.subarray(0, 16).toString('hex')
  const archive = ARCHIVES.find(([start]) => head.startsWith(start))
  if (archive) throw new CommandError(`${archive[1]}.`)
  const known = MARKS.find(([start]) => head.startsWith(start))?.[1] ?? given ?? unmarkedUtf16(bytes)
  const guessed = known === undefined && !isUtf8(bytes)
  const text = await decodeAs(bytes, known ?? (guessed ? 'windows-1252' : 'utf-8'))
  const lineOf = (pattern: RegExp, within = text) =>
    within.slice(0, within.search(pattern)).split('\n').length
  if (text.includes('\0')) throw new CommandError(`it is not text: line ${lineOf(/\0/)} has a NUL character.`)
  if (guessed && UTF8_SEQUENCE.test(bytes.toString('latin1'))) {
    throw new CommandError(
      `it mixes UTF-8 with another encoding, on line ${lineOf(/\ufffd/, bytes.toString())}. ` +
        'Save it again as UTF-8, or name one with --encoding.',
    )
  }
  if (text.includes('\ufffd') && !isUtf8(bytes)) {
    throw new CommandError(
      `line ${lineOf(/\ufffd/)} is not valid ${known ?? 'UTF-8 or Windows-1252'}. Name the file's encoding with --encoding.`,
    )
  }
  // Ctrl+Z is the end mark of old DOS tools.
  const unmarked = text.replace(/^\ufeff+/, '').replace(/\r+\n|\r/g, '\n')
  return { text: unmarked.endsWith('\x1a') ? unmarked.slice(0, -1) : unmarked, guessed }
}

/** Reads a file, or standard input for `-`, and stops at the limit of an import. */
export async function readText(path: string, label: string, encoding?: string): Promise<string> {
  const chunks: Buffer[] = []
  let size = 0
  try {
    for await (const chunk of path === '-'
      ? process.stdin
      : createReadStream(path, { highWaterMark: 2 ** 20 })) {
      size += (chunk as Buffer).length
      if (size > LIMITS.importBytes)
        throw new Error(`it is larger than the limit of ${LIMITS.importBytes / 2 ** 20} MiB`)
      chunks.push(chunk as Buffer)
    }
  } catch (error) {
    throw fileError('read', label, error)
  }
  const { text, guessed } = await decodeText(Buffer.concat(chunks), encoding).catch((error: Error) => {
    throw new CommandError(`Cannot read ${label}: ${error.message}`)
  })
  if (guessed) {
    const sample = quote(/[^\s,;="']{0,20}\P{ASCII}[^\s,;="']{0,20}/u.exec(text)?.[0] ?? '')
    warn(`${label} is not UTF-8, and is read as Windows-1252. If ${sample} is wrong, use --encoding.`)
  }
  return text
}
