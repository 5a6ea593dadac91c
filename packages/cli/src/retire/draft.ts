import type { Node } from '@babel/types'

export interface Range {
  start: number
  end: number
}

export interface Edit extends Range {
  text: string
}

/** A node is a range too, though Babel's types allow for one that has no place. */
export type Span = Range | Pick<Node, 'start' | 'end'>

export const startOf = (span: Span): number => span.start ?? 0
export const endOf = (span: Span): number => span.end ?? 0
export const contains = (outer: Span, inner: Span): boolean =>
  startOf(outer) <= startOf(inner) && endOf(inner) <= endOf(outer)

export const edit = (start: number, end: number, text = ''): Edit => ({ start, end, text })
export const overwrite = (span: Span, text: string): Edit => edit(startOf(span), endOf(span), text)

/** Text that is being edited, and that knows where in the file each of its characters came from. */
export class Draft {
  /** @param origins an offset for each character. For a new one, the complement (`~`) of where it was put. */
  constructor(
    readonly text: string,
    private readonly origins: Int32Array = new Int32Array(text.length).map((_, at) => at),
  ) {}

  static join(parts: Draft[]): Draft {
    const text = parts.map((part) => part.text).join('')
    const origins = new Int32Array(text.length)
    let at = 0
    for (const part of parts) {
      origins.set(part.origins, at)
      at += part.text.length
    }
    return new Draft(text, origins)
  }

  slice(start: number, end?: number): Draft {
    return new Draft(this.text.slice(start, end), this.origins.subarray(start, end))
  }

  apply(edits: Edit[]): Draft {
    const parts: Draft[] = []
    let done = 0
    for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
      if (start < done || end < start) throw new Error('two changes overlap')
      const added = new Draft(text, new Int32Array(text.length).fill(~this.originOf(start)))
      parts.push(this.slice(done, start), added)
      done = end
    }
    return Draft.join([...parts, this.slice(done)])
  }

  isNew(offset: number): boolean {
    return (this.origins[offset] ?? -1) < 0
  }

  originOf(offset: number): number {
    const origin = this.origins[Math.min(offset, this.text.length - 1)] ?? 0
    return origin < 0 ? ~origin : origin
  }

  /** Where that place of the file is now. */
  offsetOf(origin: number): number {
    let offset = this.origins.findIndex((_, at) => this.originOf(at) >= origin)
    if (offset < 0) offset = this.text.length
    if (this.originOf(offset) === origin) return offset
    // It is gone, so this is where the text that replaced it starts.
    while (offset > 0 && this.isNew(offset - 1)) offset--
    return offset
  }
}
