import type { Words } from './wording.js'

// Slack takes 3,000 characters in a section, and advises 4,000 for a message.
const HEADLINE = 450
const DETAILS = 2400
const REASON = 1000

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;' }
/** Controls, line breaks and the marks that reverse text: with those, a user's text could pass for a line of ours. */
const UNSEEN = /[\p{Cc}\p{Zl}\p{Zp}\u202a-\u202e\u2066-\u2069]+/gu
/** Chats that take Slack's format show `text`, and find mentions and links in it. A space of no width stops that. */
const LIVE = /(?<![\p{L}\p{N}])@|:(?=\/\/)|\](?=\()|\bwww(?=\.)/giu

/** One line that stays text, of `room` characters at most. It is never cut inside an entity or a character. */
function line(text: string, room: number): string {
  let escaped = ''
  for (const character of text.replace(UNSEEN, ' ').replace(LIVE, '$&\u200b')) {
    const next = ENTITIES[character] ?? character
    if (escaped.length + next.length >= room) return `${escaped}…`
    escaped += next
  }
  return escaped
}

/** Blocks of plain text, in which Slack reads no markup. It shows `text` in notifications only. */
export function slackBody({ headline, details, reason }: Words, provider: string | undefined): object {
  const sections = [
    line(provider === undefined ? headline : `[${provider}] ${headline}`, HEADLINE),
    details.map((detail) => line(detail, Math.floor(DETAILS / details.length))).join('\n'),
    reason ? line(`Reason: ${reason}`, REASON) : '',
  ].filter((text) => text !== '')
  return {
    text: sections.join('\n'),
    blocks: sections.map((text) => ({ type: 'section', text: { type: 'plain_text', text, emoji: false } })),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
  }
}
