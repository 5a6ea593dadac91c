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
  const scanned = plain((await decodeText(bytes)).text)
  for (const encoding of ENCODINGS) {
    const text = iconv.decode(bytes, encoding, { stripBOM: false })
    const encode = (it: string) => iconv.encode(it, encoding, { addBOM: false })
    if (plain(text).startsWith(scanned) && encode(text).equals(bytes)) return { text, encode }
  }
  throw new Error('its encoding would not survive. Save it as UTF-8')
}
