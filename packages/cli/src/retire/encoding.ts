import iconv from 'iconv-lite'
import { decodeText } from '../project/decode.js'

const ENCODINGS = ['utf-8', 'utf-16le', 'utf-16be', 'windows-1252']

export interface Decoded {
  /** With its byte-order mark and its own line ends. */
  text: string
  encode(text: string): Buffer
}

/** The text that `scan` reads, in a form that is written back byte for byte. */
export async function decodeExactly(bytes: Buffer): Promise<Decoded> {
  const plain = (text: string) => text.replace(/[\r\n\ufeff]/g, '')
  const unknown = new Error('it is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8')
  const scanned = plain((await decodeText(bytes).catch(() => Promise.reject(unknown))).text)
  for (const encoding of ENCODINGS) {
    const text = iconv.decode(bytes, encoding, { stripBOM: false })
    const encode = (it: string) => iconv.encode(it, encoding, { addBOM: false })
    if (plain(text).startsWith(scanned) && encode(text).equals(bytes)) return { text, encode }
  }
  throw unknown
}
