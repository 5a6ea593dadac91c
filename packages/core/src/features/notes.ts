/** A note as it stands in the store. */
export interface Note {
  /** Undefined when there is none. */
  value: string | undefined
  /** Differs after every write of a value, also of the same one. Empty when there is no note. */
  version: string
  /** The store's own time, in milliseconds since 1970: the one clock that all processes agree on. */
  now: number
}

/**
 * The optional fourth interface of a store: a few texts that the processes keep together, such as a release's evidence
 * and how far a webhook has come. Nothing here touches the features or the journal's head.
 */
export interface NoteStore {
  /** A key is up to 64 of `a-z`, `0-9` and `:`. */
  read(key: string): Promise<Note>
  /**
   * Atomic. Resolves to false, having changed nothing, unless the note still has that version. A value is ASCII, of
   * 256 kB at most. Undefined removes the note.
   */
  write(key: string, value: string | undefined, ifVersion: string): Promise<boolean>
}
