import type { JournalEntry } from '@togglery/core'
import { useState } from 'preact/hooks'
import { Dialog } from '../controls/dialog.js'
import { Icon } from '../controls/icon.js'
import { Empty, Loaded } from '../controls/notice.js'
import { StepButtons } from '../controls/pager.js'
import { Ago } from '../controls/time.js'
import { isMoving } from '../release/states.js'
import { UndoWarning } from '../release/undo-warning.js'
import { api, featureApi } from '../state/api.js'
import { revert } from '../state/changes.js'
import { same } from '../state/drafts.js'
import { pageSettings } from '../state/page-settings.js'
import { useResource } from '../state/resource.js'
import { featureLink } from '../state/route.js'
import { useStatus } from '../state/status.js'
import { dateTime, rolloutPercent } from '../words/format.js'
import { isMessage, t } from '../words/translate.js'
import { mark, Words } from '../words/words.js'
import { Differences } from './differences.js'

const SWITCHES = ['enable', 'disable', 'kill', 'revive']
const OF_RELEASES = ['release', 'step', 'pause', 'resume', 'rollback', 'abort']

const isOfStore = ({ name }: JournalEntry) => name === pageSettings.storeEntry

/** A pause is not undone, but resumed. */
function canUndo(entry: JournalEntry): boolean {
  const { action, before, after } = entry
  if (!OF_RELEASES.includes(action)) return !isOfStore(entry)
  return before?.enabled !== after?.enabled || !same(before?.conditions, after?.conditions)
}

function kindOf(entry: JournalEntry): string {
  const { action, before, after } = entry
  if (isOfStore(entry)) return `${action}Store`
  if (action !== 'revert' && !after) return 'remove'
  if (action === 'release' && after?.release?.state === 'scheduled') return 'schedule'
  if (action === 'step' && after?.release?.state === 'done') return 'finish'
  return action === 'enable' && !before ? 'add' : action
}

function headline(entry: JournalEntry): string {
  const { actor, reverts = 0 } = entry
  const { percentage = 0, startAt } = entry.after?.release ?? {}
  const key = `history.${kindOf(entry)}`
  return t(isMessage(key) ? key : 'history.update', {
    actor: actor ? mark(actor) : t('history.someone'),
    revision: reverts,
    percentage: rolloutPercent(percentage),
    date: startAt ? dateTime(startAt) : '',
  })
}

function Entry({ entry, named, onUndo }: { entry: JournalEntry; named: boolean; onUndo?: () => void }) {
  const { revision, name, action, at, reason, before, after } = entry
  const hasPaused = action !== 'pause' && before && isMoving(before) && after?.release?.state === 'paused'
  return (
    <li class="entry" data-action={action}>
      <div class="entry-head">
        <p>
          {named && !isOfStore(entry) && (
            <a class="name" href={featureLink(name, 'history')}>
              <bdi>{name}</bdi>
            </a>
          )}
          <span>
            <Words text={headline(entry)} />
          </span>
          <span class="help">
            <Ago at={at} /> · {t('history.number', { revision })}
          </span>
        </p>
        {onUndo && (
          <button class="button quiet" aria-label={t('history.undo', { revision })} onClick={onUndo}>
            <Icon name="undo" />
            {t('action.undo')}
          </button>
        )}
      </div>
      {reason && (
        <p class="reason">
          <bdi>{reason}</bdi>
        </p>
      )}
      {!isOfStore(entry) && <Differences {...entry} switched={SWITCHES.includes(action)} />}
      {hasPaused && <p class="help">{t('history.alsoPaused')}</p>}
    </li>
  )
}

function UndoDialog({ entry, onClose }: { entry: JournalEntry; onClose(): void }) {
  const { before, after, granted, revoked, revision, name } = entry
  return (
    <Dialog
      title={t('undo.ask', { revision, name: mark(name) })}
      text={t(!before ? 'undo.helpCreation' : !after ? 'undo.helpRemoval' : 'undo.help')}
      confirm={t('undo.confirm')}
      danger={!before}
      onSubmit={() => revert(entry)}
      onClose={onClose}
    >
      <Differences before={after} after={before} granted={revoked} revoked={granted} />
      <UndoWarning entry={entry} />
    </Dialog>
  )
}

/** The changes of one feature, or of all. `quiet` shows nothing when there are none. */
export function History({ name, quiet }: { name?: string; quiet?: boolean }) {
  const { canWrite } = useStatus()
  const [cursors, setCursors] = useState<number[]>([])
  const [undoing, setUndoing] = useState<JournalEntry>()
  const query = { before: cursors.at(-1), limit: 25 }
  const found = useResource<{ history: JournalEntry[]; next: number | null }>(
    (signal) =>
      name
        ? featureApi('GET', name, '/history', { query, signal })
        : api('GET', 'history', { query, signal }),
    [name, query],
  )
  return (
    <>
      <Loaded from={found}>
        {({ history, next }) => (
          <>
            {history.length === 0 && !quiet && <Empty icon="clock" title={t('history.none')} />}
            <ol class="timeline">
              {history.map((entry) => (
                <Entry
                  key={entry.id}
                  entry={entry}
                  named={!name}
                  onUndo={canWrite && canUndo(entry) ? () => setUndoing(entry) : undefined}
                />
              ))}
            </ol>
            {(next !== null || cursors.length > 0) && (
              <div class="actions end">
                <StepButtons
                  back={cursors.length > 0 ? () => setCursors(cursors.slice(0, -1)) : undefined}
                  forward={next === null ? undefined : () => setCursors([...new Set([...cursors, next])])}
                />
              </div>
            )}
          </>
        )}
      </Loaded>
      {undoing && <UndoDialog entry={undoing} onClose={() => setUndoing(undefined)} />}
    </>
  )
}

export const HistoryPage = () => (
  <>
    <div>
      <h1>{t('nav.history')}</h1>
      <p class="muted">{t('history.help')}</p>
    </div>
    <div class="card padded">
      <History />
    </div>
  </>
)
