import type { Session } from '../session.js'

/** A name can hold anything, and must stay one word when the line is pasted into a shell. */
const word = (text: string) => (/^[\w./:@%+,-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`)

/** A command for the user to run next, in the same folder. */
export function commandLine(
  session: Session,
  command: string,
  operands: readonly string[],
  options: Record<string, string | boolean | undefined> = {},
): string {
  const flags = Object.entries({ ...options, config: session.flags.config }).flatMap(([flag, value]) =>
    typeof value === 'string' ? [`--${flag}`, word(value)] : value ? [`--${flag}`] : [],
  )
  const words = operands.map(word)
  const looksLikeFlag = operands.some((operand) => operand.startsWith('-'))
  return ['togglery', command, ...(looksLikeFlag ? [...flags, '--', ...words] : [...words, ...flags])].join(
    ' ',
  )
}
