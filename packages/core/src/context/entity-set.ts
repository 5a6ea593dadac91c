import type { Entity } from './entity.js'

/** Entities held as one set of ids for each type, so a look-up joins no strings. */
export class EntitySet implements Iterable<Entity> {
  /** Apart from the rest, because nearly every look-up is for a user. */
  users: Set<string> | undefined = undefined
  private readonly byType = new Map<string, Set<string>>()

  constructor(entities: Iterable<Entity> = []) {
    for (const entity of entities) this.add(entity)
  }

  get size(): number {
    let size = 0
    for (const ids of this.byType.values()) size += ids.size
    return size
  }

  has(type: string, id: string): boolean {
    return this.byType.get(type)?.has(id) ?? false
  }

  add({ type, id }: Entity): void {
    let ids = type === 'user' ? this.users : this.byType.get(type)
    if (!ids) {
      this.byType.set(type, (ids = new Set()))
      if (type === 'user') this.users = ids
    }
    ids.add(id)
  }

  delete({ type, id }: Entity): void {
    this.byType.get(type)?.delete(id)
  }

  /** A copy of the ids, by type. */
  lists(): [type: string, ids: string[]][] {
    return Array.from(this.byType, ([type, ids]) => [type, [...ids]])
  }

  *[Symbol.iterator](): Iterator<Entity> {
    for (const [type, ids] of this.byType) for (const id of ids) yield { type, id }
  }
}
