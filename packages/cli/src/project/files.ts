import { randomUUID } from 'node:crypto'
import { chmod, mkdir, open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { codeOf, CommandError, messageOf } from '../command-error.js'

const CAUSES = new Map<unknown, string>([
  ['ENOENT', 'there is no such file or folder'],
  ['EISDIR', 'it is a folder'],
  ['ENOTDIR', 'part of its path is not a folder'],
  ['EACCES', 'permission is denied'],
  ['ENOSPC', 'the disk is full'],
])

export function fileError(verb: string, path: string, error: unknown): CommandError {
  return new CommandError(`Cannot ${verb} ${path}: ${CAUSES.get(codeOf(error)) ?? messageOf(error)}.`)
}

/** Replaces the file as a whole or not at all, and keeps its permissions. */
export async function replaceFile(
  path: string,
  contents: string | Uint8Array | Iterable<string>,
): Promise<void> {
  const target = await realpath(path).catch(() => path)
  const existing = await stat(target).catch(() => undefined)
  const temporary = `${target}.${randomUUID()}.tmp`
  try {
    // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
    if (existing && !existing.isFile()) return await writeFile(path, contents)
    await mkdir(dirname(target), { recursive: true })
    await writeFile(temporary, contents, { mode: existing?.mode })
    // The umask has taken bits from the mode above.
    if (existing) await chmod(temporary, existing.mode)
    await rename(temporary, target)
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {})
    throw fileError('write', path, error)
  }
}

/** Lets a command replace what it wrote earlier, which `signature` recognises, and nothing else. */
export async function assertReplaceable(
  path: string,
  signature: RegExp,
  what: string,
  fix = 'Choose another name, or add --force.',
): Promise<void> {
  const existing = await stat(path).catch(() => undefined)
  if (!existing?.isFile() || existing.size === 0) return
  const file = await open(path)
  const { buffer } = await file.read(Buffer.alloc(256)).finally(() => file.close())
  if (signature.test(buffer.toString())) return
  throw new CommandError(`${path} exists, and is not ${what}. ${fix}`)
}
