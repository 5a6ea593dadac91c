import { useId } from 'preact/hooks'
import { isRecord } from '../rules/shape.js'
import { t } from '../words/translate.js'
import { typed, useValidity, useWorkingCopy } from './fields.js'

/** Numbers beyond 2^53 are refused, because parsing would turn one user's id into another's. */
function parse(text: string, list = false): { value?: object; problem: string } {
  let inexact = false
  try {
    const value: unknown = JSON.parse(text, (_key, item: unknown) => {
      inexact ||= typeof item === 'number' && Math.abs(item) > Number.MAX_SAFE_INTEGER
      return item
    })
    if (inexact) return { problem: t('form.inexact') }
    if (list ? Array.isArray(value) : isRecord(value)) return { value: value as object, problem: '' }
  } catch {
    // Told below.
  }
  return { problem: t(list ? 'form.badList' : 'form.badJson') }
}

/** Passes on the object, or the `list`, whenever the text is one. */
export function JsonInput<Value extends object>(props: {
  label: string
  list?: boolean
  value: Value
  onChange(value: Value): void
}) {
  const [text, setText] = useWorkingCopy(props.value, (value) => JSON.stringify(value, null, 2))
  const { problem } = parse(text, props.list)
  const id = useId()
  const onInput = typed((next) => {
    const value = parse(next, props.list).value as Value | undefined
    setText(next, value ?? props.value)
    if (value) props.onChange(value)
  })
  return (
    <div class="field">
      <textarea
        ref={useValidity<HTMLTextAreaElement>(problem)}
        class="code"
        dir="ltr"
        rows={Math.min(24, Math.max(6, text.split('\n').length + 1))}
        spellcheck={false}
        aria-label={props.label}
        aria-invalid={problem !== ''}
        aria-describedby={id}
        value={text}
        onInput={onInput}
      />
      <p id={id} class="problem" role="status">
        {problem}
      </p>
    </div>
  )
}
