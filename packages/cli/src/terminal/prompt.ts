import { CommandError } from '../command-error.js'

export const isInteractive = (): boolean => Boolean(process.stdin.isTTY && process.stdout.isTTY)

function answered<T>(answer: T | symbol): T {
  if (typeof answer === 'symbol') throw new CommandError('Cancelled.')
  return answer
}

export async function confirm(message: string, initialValue: boolean): Promise<boolean> {
  const prompts = await import('@clack/prompts')
  return answered<boolean>(await prompts.confirm({ message, initialValue }))
}

/** `choices` maps each answer to its label. */
export async function choose<Value extends string>(
  message: string,
  choices: Record<Value, string>,
  initialValue: Value,
): Promise<Value> {
  const prompts = await import('@clack/prompts')
  const options = Object.entries<string>(choices).map(([value, label]) => ({ value, label }))
  return answered<string>(await prompts.select<string>({ message, options, initialValue })) as Value
}

export async function ask(message: string, usual: string): Promise<string> {
  const prompts = await import('@clack/prompts')
  return answered<string>(await prompts.text({ message, placeholder: usual, defaultValue: usual }))
}
