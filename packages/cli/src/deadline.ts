import { CommandError } from './command-error.js'

/** For work that core does not limit. It is not cancelled: the process ends soon after. */
export async function within<T>(seconds: number, what: string, work: T | Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined
  const late = new Promise<never>((_, reject) => {
    const fail = () => reject(new CommandError(`${what} did not finish within ${seconds} seconds.`))
    timer = setTimeout(fail, Math.min(seconds * 1000, 2 ** 31 - 1))
  })
  try {
    return await Promise.race([work, late])
  } finally {
    clearTimeout(timer)
  }
}
