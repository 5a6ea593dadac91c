import { Console } from 'node:console'
import { Writable } from 'node:stream'
import { stripVTControlCharacters } from 'node:util'
import { CommandError, messageOf } from '../command-error.js'
import { note, paint } from './output.js'
import { hidePasswords } from './passwords.js'

const ownConsole = globalThis.console

/** Lines of someone else's text, without stack frames or passwords. */
function linesOf(text: string): string[] {
  const plain = stripVTControlCharacters(text).replace(/\nRequire stack:(\n- .*)*/g, '')
  const lines = hidePasswords(plain).trimEnd().split(/\r?\n/)
  return lines.filter((line) => !/^\s+at /.test(line))
}

export function reportError(error: unknown): void {
  const [first = '', ...others] =
    error instanceof CommandError ? error.lines.map(hidePasswords) : linesOf(messageOf(error))
  note(paint('red', 'error: '), first)
  for (const line of others) note(line)
  if (process.env.TOGGLERY_DEBUG) ownConsole.error(error)
}

/**
 * Lets the process end by itself, which is when SQLite tidies up its log files; and ends it a moment later if a
 * configuration file has left a connection open.
 */
export async function exit(code: number): Promise<void> {
  const flushed = (stream: Writable) => new Promise((resolve) => stream.write('', resolve))
  await Promise.all([flushed(process.stdout), flushed(process.stderr)])
  process.exitCode = code
  setTimeout(() => process.exit(code), 100).unref()
}

/** Standard output is the command's result: what a configuration file or a driver logs goes to standard error. */
export function guardProcess(): void {
  const sink = new Writable({
    write(chunk: Buffer, _encoding, done) {
      for (const line of linesOf(String(chunk))) note(line)
      done()
    },
  })
  globalThis.console = new Console(sink)
  process.on('uncaughtException', (error) => {
    reportError(error)
    process.exit(2)
  })
  process.stderr.on('error', () => {})
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // As in `togglery list | head`. The command goes on, so that a write is finished and its exit code stands.
    if (error.code === 'EPIPE') return
    reportError(error)
    process.exit(2)
  })
}

/** For a plugin's command, whose `console.log` is its result. */
export function restoreConsole(): void {
  globalThis.console = ownConsole
}

/** Resolves at Ctrl+C, at a request to terminate, or once no one reads the output. */
export function interrupted(): Promise<void> {
  return new Promise((resolve) => {
    // Core's timers keep no process alive.
    const alive = setInterval(() => {}, 2 ** 30)
    const stop = () => resolve(clearInterval(alive))
    process.once('SIGINT', stop).once('SIGTERM', stop).stdout.once('error', stop)
  })
}
