import type { Note, NoteStore } from '@togglery/core/store'
import { randomUUID } from 'node:crypto'
import type { Connection } from './connection/connection.js'
import { FORMAT, ScriptRunner, scriptsOver } from './connection/script.js'
import type { Keyspace } from './keyspace.js'

// ARGV starts with the note's key. All notes are in one hash, which the journal's test of wholeness knows nothing of.
const notesScript = scriptsOver(
  { meta: 'hash', notes: 'hash' },
  `
local problem = wrongFormat(meta) or wrongFormat(notes)
if problem then return problem end
local versionField, valueField = 'version:' .. ARGV[1], 'value:' .. ARGV[1]
local version = redis.call('HGET', notes, versionField) or ''
`,
)

const READ = notesScript(`
local time = redis.call('TIME')
return {'ok', time[1], time[2], version, redis.call('HGET', notes, valueField) or nil}
`)

/** Then: the version that it must have; and, unless it is to be removed, its new version and value. */
const WRITE = notesScript(`
problem = cannotWrite('HSET key f v,HDEL key f')
if problem then return problem end
if version ~= ARGV[2] then return {'conflict'} end
if ARGV[3] then
  redis.call('HSET', notes, 'format', '${FORMAT}', versionField, ARGV[3], valueField, ARGV[4])
else
  redis.call('HDEL', notes, versionField, valueField)
end
return {'ok'}
`)

export class RedisNotes implements NoteStore {
  private readonly runner: ScriptRunner

  constructor(connection: Connection, keyspace: Keyspace) {
    this.runner = new ScriptRunner(connection, keyspace)
  }

  async read(key: string): Promise<Note> {
    const [, seconds, microseconds, version = '', value] = await this.runner.run(READ, { args: [key] })
    return { value, version, now: Number(seconds) * 1000 + Math.floor(Number(microseconds) / 1000) }
  }

  async write(key: string, value: string | undefined, ifVersion: string): Promise<boolean> {
    const args = value === undefined ? [key, ifVersion] : [key, ifVersion, randomUUID(), value]
    // A second copy would find the first one's version, and report as refused a write that was made.
    const [status] = await this.runner.run(WRITE, { args, once: true })
    return status === 'ok'
  }
}
