import type { ComponentChildren } from 'preact'
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks'
import { t } from '../words/translate.js'
import { Words } from '../words/words.js'
import { Field } from './fields.js'
import { ErrorNotice } from './notice.js'

/** Runs one piece of work at a time, and keeps its failure for the form to show. */
export function useWork() {
  const [state, setState] = useState<{ busy?: boolean; error?: unknown }>({})
  const run = (work: () => Promise<unknown>) => {
    if (state.busy) return
    setState({ busy: true })
    work().then(
      () => setState({}),
      (error: unknown) => setState({ error }),
    )
  }
  return { ...state, run }
}

interface Props {
  title: string
  text?: string
  confirm: string
  danger?: boolean
  children?: ComponentChildren
  /** Gets the form's fields by name. The dialog stays, with what was typed, if this fails. */
  onSubmit(fields: Record<string, string | undefined>): Promise<unknown>
  onClose(): void
}

export function Dialog({ title, text, confirm, danger, children, onSubmit, onClose }: Props) {
  const dialog = useRef<HTMLDialogElement>(null)
  const id = useId()
  const { busy, error, run } = useWork()
  useLayoutEffect(() => dialog.current?.showModal(), [])
  return (
    <dialog ref={dialog} aria-labelledby={id} aria-describedby={text && `${id}-text`} onClose={onClose}>
      <form
        class="stack"
        onSubmit={(event) => {
          event.preventDefault()
          const fields = [...new FormData(event.currentTarget)].map(([key, value]) => [
            key,
            (value as string).trim() || undefined,
          ])
          run(() =>
            onSubmit(Object.fromEntries(fields) as Record<string, string>).then(() =>
              dialog.current?.close(),
            ),
          )
        }}
      >
        <h2 id={id}>
          <Words text={title} />
        </h2>
        {text && (
          <p id={`${id}-text`} class="muted">
            {text}
          </p>
        )}
        {children}
        {Boolean(error) && <ErrorNotice error={error} />}
        <div class="actions end">
          <button type="button" class="button" onClick={() => dialog.current?.close()}>
            {t('action.cancel')}
          </button>
          <button class={`button ${danger ? 'destructive' : 'primary'}`} aria-busy={busy}>
            {confirm}
          </button>
        </div>
      </form>
    </dialog>
  )
}

export const ReasonField = () => (
  <Field label={t('form.reason')}>
    <input name="reason" dir="auto" autocomplete="off" />
  </Field>
)
