import { useEffect, useRef } from 'preact/hooks'
import { RemoveButton } from '../controls/icon.js'
import { Detail, errorDetail, errorTitle } from '../controls/notice.js'
import { showError, toast } from '../state/changes.js'
import { t } from '../words/translate.js'

const SHOWN_MS = 12_000

export function Toasts() {
  const current = toast.use()
  const region = useRef<HTMLDivElement>(null)
  const dismiss = () => toast.set(undefined)

  useEffect(() => {
    if (!current || current.error) return
    const timer = setInterval(() => region.current?.matches(':hover, :focus-within') || dismiss(), SHOWN_MS)
    return () => clearInterval(timer)
  }, [current])

  const { text, error, undo } = current ?? {}
  return (
    <div ref={region} class="toasts" role="status">
      {current && (
        <div class={`toast ${error ? 'failed' : ''}`}>
          <div>
            {text ?? errorTitle(error)}
            {errorDetail(error) && <Detail text={errorDetail(error)} />}
          </div>
          {undo && (
            <button
              class="toast-action"
              onClick={() => {
                toast.set({ text })
                undo().catch(showError)
              }}
            >
              {t('action.undo')}
            </button>
          )}
          <RemoveButton label={t('action.dismiss')} onClick={dismiss} />
        </div>
      )}
    </div>
  )
}
