import { useRef, useState } from 'preact/hooks'
import { splitList } from '../words/literal.js'
import { t } from '../words/translate.js'
import { RemoveButton } from './icon.js'

interface Props<Value> {
  label: string
  values: readonly Value[]
  onChange(values: (Value | string)[]): void
  parse?(text: string): Value
  show?(value: Value): string
  required?: boolean
  /** A value such as it takes, for while it is empty. */
  example?: string
}

const SHOWN = 40

/** A list of short values. Enter, a comma, pasting or leaving the field adds what was typed. */
export function Chips<Value>({
  label,
  values,
  onChange,
  parse,
  show = String,
  required,
  example,
}: Props<Value>) {
  const [expanded, setExpanded] = useState(false)
  const input = useRef<HTMLInputElement>(null)
  const shown = expanded ? values : values.slice(-SHOWN)
  const hidden = values.length - shown.length

  function add(pasted = ''): void {
    const control = input.current
    if (!control) return
    const known = new Set(values.map(show))
    const added = [...new Set(splitList(control.value + pasted))].filter((text) => !known.has(text))
    control.value = ''
    if (added.length > 0) onChange([...values, ...added.map((text) => (parse ? parse(text) : text))])
  }

  return (
    <div class="chips" tabIndex={-1}>
      {hidden > 0 && (
        <button type="button" class="chip" onClick={() => setExpanded(true)}>
          {t('rule.more', { count: hidden })}
        </button>
      )}
      {shown.map((value, index) => (
        <span class="chip">
          <bdi>{show(value)}</bdi>
          <RemoveButton
            label={t('action.removeNamed', { name: show(value) })}
            onClick={() => onChange(values.toSpliced(hidden + index, 1))}
          />
        </span>
      ))}
      <input
        ref={input}
        aria-label={label}
        placeholder={values.length === 0 ? (example ?? t('form.chips')) : undefined}
        required={required && values.length === 0}
        enterkeyhint="enter"
        onBlur={() => add()}
        onKeyDown={(event) => {
          if (event.isComposing || (event.key !== 'Enter' && event.key !== ',')) return
          event.preventDefault()
          add()
        }}
        onPaste={(event) => {
          const pasted = event.clipboardData?.getData('text') ?? ''
          if (splitList(pasted).length < 2) return
          event.preventDefault()
          add(pasted)
        }}
      />
    </div>
  )
}
