import { StoreError, type Entity, type Feature, type Grant, type JournalEntry } from '@togglery/core'
import {
  listsAllGrants,
  type Change,
  type CommitControl,
  type FeatureJournal,
  type GrantChanges,
  type JournalHead,
} from '@togglery/core/store'
import type { Connection } from '../connection/connection.js'
import { ScriptRunner } from '../connection/script.js'
import { Subscriber } from '../connection/subscriber.js'
import type { Keyspace } from '../keyspace.js'
import { commit, sweep } from './commit.js'
import { journalCalls, type RunJournalScript } from './journal-calls.js'
import { entityText, historyMember } from './operations.js'
import { parseEntities, parseFeature, parseFeatures, parseGrants } from './pages.js'
import { CHANGED, ENTRIES_AFTER, FEATURES, FIND, GRANTS, HEAD, HELD, HISTORY } from './read-scripts.js'
import { Turns } from './turns.js'
import { PRUNE } from './write-scripts.js'

const ENTRIES_A_PAGE = 1000
/** How long a poll helps with a large commit, before it reports the head that the commit will replace. */
const POLL_PATIENCE_MS = 250

export class RedisJournal implements FeatureJournal {
  private readonly run: RunJournalScript
  private readonly turns: Turns

  constructor(
    private readonly connection: Connection,
    private readonly keyspace: Keyspace,
  ) {
    this.run = journalCalls(new ScriptRunner(connection, keyspace), keyspace)
    this.turns = new Turns(connection.apis)
  }

  async head(): Promise<JournalHead> {
    const [, revision, id = '', fence, ...lost] = await this.run(HEAD, { patienceMs: POLL_PATIENCE_MS })
    if (lost.length > 0) this.reportLost(lost, `by revision ${revision}`)
    return { revision: Number(revision), id, fence: Number(fence) }
  }

  async commit(base: JournalHead, changes: readonly Change[], control: CommitControl): Promise<boolean> {
    const won = await commit(this.run, this.turns, base, changes, control)
    this.turns.note(won)
    return won
  }

  async find(name: string): Promise<Feature | undefined> {
    const [, json] = await this.run(FIND, { args: [name] })
    return json === undefined ? undefined : parseFeature(name, json)
  }

  async entriesAfter(revision: number, limit: number): Promise<JournalEntry[]> {
    const [, json = '[]'] = await this.run(ENTRIES_AFTER, {
      args: [revision, Math.min(limit, ENTRIES_A_PAGE)],
    })
    return JSON.parse(json) as JournalEntry[]
  }

  async history({ name, before, limit }: Parameters<FeatureJournal['history']>[0]): Promise<JournalEntry[]> {
    const found: JournalEntry[] = []
    while (found.length < limit) {
      const below = found.at(-1)?.revision ?? Math.min(before ?? Infinity, Number.MAX_SAFE_INTEGER)
      const args = [
        below,
        Math.min(limit - found.length, ENTRIES_A_PAGE),
        ...(name === undefined ? [] : [name]),
      ]
      const [, json = '[]'] = await this.run(HISTORY, { args })
      if (json === '[]') break
      found.push(...(JSON.parse(json) as JournalEntry[]))
    }
    // An index from another moment may point at the entries of other features.
    return name === undefined ? found : found.filter((entry) => entry.name === name)
  }

  async *changedGrants(revision: number): AsyncIterable<GrantChanges> {
    for (let number = 0; ; number++) {
      const [status, page] = await this.run(CHANGED, { args: [revision, number] })
      if (status === 'gone' && number > 0) {
        throw new StoreError('STORE_UNAVAILABLE', `Revision ${revision} was pruned while it was being read.`)
      }
      if (status === 'ok' && page === undefined && number === 0 && (await this.hadPages(revision))) {
        this.reportLost(['changed'], `for revision ${revision}`)
      }
      if (page === undefined) return
      const entities = parseEntities(page.slice(1))
      yield page.startsWith('+') ? { granted: entities, revoked: [] } : { granted: [], revoked: entities }
    }
  }

  async prune(before: string): Promise<number> {
    await sweep(this.run)
    let dropped = 0
    // Most calls find nothing to drop, so the first look is at one entry.
    for (let limit = 1; ; limit = ENTRIES_A_PAGE) {
      const oldest = await this.entriesAfter(0, limit)
      const kept = oldest.findIndex(({ at }) => at >= before)
      const due = kept < 0 ? oldest : oldest.slice(0, kept)
      if (due.length === 0) return dropped
      const args = due.flatMap(({ revision, id, name }) => [revision, id, historyMember(name, revision)])
      const count = Number((await this.run(PRUNE, { args }))[1])
      // Another process is pruning too, and will finish the job.
      if (count === 0) return dropped
      dropped += count
    }
  }

  async *scanFeatures(): AsyncIterable<Feature[]> {
    const pages = this.readAhead(
      (last) => this.run(FEATURES, { args: [last === undefined ? '-' : `(${last}`] }),
      ([, , last]) => last,
    )
    for await (const [, text] of pages) if (text) yield parseFeatures(text)
  }

  async *scanGrants(name?: string): AsyncIterable<Grant[]> {
    const pages = this.readAhead(
      (last = '') => this.run(GRANTS, { args: name === undefined ? [last] : [last, name] }),
      ([, text]) => text?.slice(text.lastIndexOf('\n') + 1),
    )
    for await (const [, text = '', holders = ''] of pages) {
      const page = parseGrants(text, holders)
      if (page.length > 0) yield page
    }
  }

  async heldGrants(name: string, entities: readonly Entity[]): Promise<Entity[]> {
    const [, held = ''] = await this.run(HELD, { args: [name, ...entities.map(entityText)] })
    return entities.filter((_, index) => held[index] === '1')
  }

  subscribe(listener: Parameters<NonNullable<FeatureJournal['subscribe']>>[0]): () => void {
    const subscriber = new Subscriber(this.connection, () => this.keyspace.channel, listener)
    return () => subscriber.close()
  }

  private async hadPages(revision: number): Promise<boolean> {
    const [entry] = await this.entriesAfter(revision - 1, 1)
    return entry?.revision === revision && !listsAllGrants(entry)
  }

  private reportLost(keys: readonly string[], when: string): void {
    this.connection.apis.reportLoss(
      `The Redis store ${this.keyspace.root} has lost history ${when} (keys: ${keys.join(', ')}). ` +
        'Features and grants are whole, but earlier changes may be missing from the history, and cannot all be undone.',
    )
  }

  /** Asks for each page before the one before is handed out, so that Redis and this process work at once. */
  private async *readAhead(
    read: (last?: string) => Promise<string[]>,
    lastOf: (reply: string[]) => string | undefined,
  ): AsyncIterable<string[]> {
    let reply = await read()
    for (let last = lastOf(reply); last !== undefined; last = lastOf(reply)) {
      const next = read(last)
      // The caller may stop before it gets there.
      next.catch(() => {})
      yield reply
      reply = await next
    }
  }
}
