import type { ComponentChildren } from 'preact'
import { ApiError } from '../state/api.js'
import { reload } from '../state/live.js'
import type { Resource } from '../state/resource.js'
import { isMessage, t } from '../words/translate.js'
import { Words } from '../words/words.js'
import { Icon, type IconName } from './icon.js'

interface NoticeProps {
  tone: 'info' | 'warning' | 'danger' | 'success'
  title: string
  children?: ComponentChildren
  actions?: ComponentChildren
  urgent?: boolean
  /** For what someone must decide now. */
  loud?: boolean
}

const ICONS = { info: 'info', warning: 'warning', danger: 'warning', success: 'check' } as const

export function Notice({ tone, title, children, actions, urgent, loud }: NoticeProps) {
  return (
    <div class={`notice ${tone} ${loud ? 'loud' : ''}`} role={urgent ? 'alert' : undefined}>
      <Icon name={ICONS[tone]} />
      <div class="notice-text">
        <strong>
          <Words text={title} />
        </strong>
        {children && <div>{children}</div>}
      </div>
      {actions && <div class="actions">{actions}</div>}
    </div>
  )
}

/** What the server itself has written, which is always English. */
export const Detail = ({ text }: { text: string }) => (
  <bdi lang="en" class="detail">
    {text}
  </bdi>
)

export function errorTitle(error: unknown): string {
  const code = error instanceof ApiError ? error.code : ''
  const key = [`error.${code}`, `error.${code.split('_')[0]}`].find(isMessage)
  return t(key ?? 'error.unknown')
}

const SELF_EVIDENT = ['REVISION_CONFLICT', 'FEATURE_EXISTS', 'FEATURE_NOT_FOUND']

export const errorDetail = (error: unknown) =>
  error instanceof ApiError && SELF_EVIDENT.includes(error.code)
    ? ''
    : error instanceof Error
      ? error.message
      : ''

export function ErrorNotice({ error, retry }: { error: unknown; retry?: boolean }) {
  const detail = errorDetail(error)
  const again = retry && (
    <button class="button" onClick={reload}>
      {t('action.retry')}
    </button>
  )
  return (
    <Notice tone="danger" title={errorTitle(error)} actions={again} urgent>
      {detail && <Detail text={detail} />}
    </Notice>
  )
}

export function Empty(props: { icon: IconName; title: string; text?: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <Icon name={props.icon} />
      <strong>{props.title}</strong>
      {props.text && <p>{props.text}</p>}
      {props.children}
    </div>
  )
}

export function Loading({ rows = 3 }: { rows?: number }) {
  return (
    <div class="loading" role="status" aria-label={t('page.loading')}>
      {Array.from({ length: rows }, () => (
        <div />
      ))}
    </div>
  )
}

/** The data once it is there, else why it is not. */
export function Loaded<T>(props: { from: Resource<T>; rows?: number; children(data: T): ComponentChildren }) {
  const { data, error } = props.from
  // The banner at the top already says these, and the last answer is still worth reading.
  const isKnown =
    data !== undefined && error instanceof ApiError && /^(OFFLINE|UNAUTHORIZED)$/.test(error.code)
  if (error && !isKnown) return <ErrorNotice error={error} retry />
  return data === undefined ? <Loading rows={props.rows} /> : <>{props.children(data)}</>
}
