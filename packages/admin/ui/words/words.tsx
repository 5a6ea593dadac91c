const OPEN = '\uE000'
const CLOSE = '\uE001'

/** Marks a user's value inside a sentence, for `Words`. */
export const mark = (value: unknown) => OPEN + String(value).replace(/[\uE000\uE001]/g, '\uFFFD') + CLOSE

/** A sentence whose marked values stand out, and keep their own direction of writing. */
export function Words({ text }: { text: string }) {
  return (
    <>
      {text
        .split(/[\uE000\uE001]/)
        .map((part, index) => (index % 2 ? <bdi class="value">{part}</bdi> : part))}
    </>
  )
}
