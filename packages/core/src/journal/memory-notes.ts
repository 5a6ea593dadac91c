import type { Note, NoteStore } from '../features/notes.js'

export class MemoryNotes implements NoteStore {
  private readonly notes = new Map<string, { value: string; version: string }>()
  private writes = 0

  async read(key: string): Promise<Note> {
    return { value: undefined, version: '', ...this.notes.get(key), now: Date.now() }
  }

  async write(key: string, value: string | undefined, ifVersion: string): Promise<boolean> {
    if ((this.notes.get(key)?.version ?? '') !== ifVersion) return false
    if (value === undefined) this.notes.delete(key)
    else this.notes.set(key, { value, version: String(++this.writes) })
    return true
  }
}
