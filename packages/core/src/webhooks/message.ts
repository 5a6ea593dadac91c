import { STORE_ENTRY } from '../features/journal.js'
import type { Webhook } from '../runtime/settings.js'
import { commitOf, type News } from './queue.js'
import { slackBody } from './slack.js'
import { inWords } from './wording.js'

export interface Message {
  /** The same at every attempt, from any process. */
  id: string
  body: object
  /** For a receiver that finds the body too large. */
  shortBody?: object
}

/** The store that the news is from. */
export interface Origin {
  provider: string
  /** Whether the API has other stores too. */
  oneOfSeveral: boolean
}

function jsonBodies(news: News, { provider }: Origin, now: number): Omit<Message, 'id'> {
  if (news.kind === 'gap') {
    const data = { provider, from: news.from.revision + 1, to: news.to.revision }
    return { body: { type: 'history.gap', timestamp: new Date(now).toISOString(), data } }
  }
  const [entry] = news.entries
  const { before, after, ...rest } = entry
  const ofStore = entry.name === STORE_ENTRY
  const event = { type: `${ofStore ? 'store' : 'feature'}.${entry.action}`, timestamp: entry.at }
  const data = { provider, commit: commitOf(entry), ...rest }
  // Such an entry is stored as the removal of a feature, which no receiver should take it for.
  if (ofStore) return { body: { ...event, data: { ...data, name: null, before: null, after: null } } }
  return {
    body: { ...event, data: { ...data, before, after } },
    shortBody: { ...event, data: { ...data, truncated: true } },
  }
}

export function messageFor(news: News, format: Webhook['format'], origin: Origin, now: number): Message {
  const id = news.kind === 'gap' ? `gap-${news.from.revision}-${news.to.id}` : news.entries[0].id
  if (format === 'json') return { id, ...jsonBodies(news, origin, now) }
  return { id, body: slackBody(inWords(news), origin.oneOfSeveral ? origin.provider : undefined) }
}
