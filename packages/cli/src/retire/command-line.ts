/** One word for a POSIX shell, whatever the text holds. */
const shellWord = (text: string) =>
  /^\w[\w.:/@+-]*$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`

/** A line to paste. A name that starts with a dash goes after `--`, where it is not read as an option. */
export function commandLine(command: string, name: string, ...options: string[]): string {
  const words = name.startsWith('-') ? [...options, '--', shellWord(name)] : [shellWord(name), ...options]
  return ['togglery', command, ...words].join(' ')
}

export const retireCommand = (name: string, keep: boolean): string =>
  commandLine('retire', name, '--keep', keep ? 'on' : 'off')
