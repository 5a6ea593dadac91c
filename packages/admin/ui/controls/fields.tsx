import type { ComponentChildren, InputHTMLAttributes, TargetedEvent } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import { same } from '../state/drafts.js'
import { Icon } from './icon.js'

/** An event handler that passes on what a control holds. */
export const typed = (use: (text: string) => void) => (event: { currentTarget: { value: string } }) =>
  use(event.currentTarget.value)

export function Field({
  label,
  help,
  children,
}: {
  label: string
  help?: string
  children: ComponentChildren
}) {
  return (
    <div class="field">
      <label>
        <span>{label}</span>
        {children}
      </label>
      {help && <p class="help">{help}</p>}
    </div>
  )
}

/**
 * An editor's own form of a value, such as half-typed text. It follows the value only when something else has
 * changed that: `set` names what the form now stands for.
 */
export function useWorkingCopy<Value, Form>(value: Value, toForm: (value: Value) => Form) {
  const [, redraw] = useState<object>()
  const held = useRef<{ form: Form; value: Value } | undefined>(undefined)
  if (!held.current || !same(held.current.value, value)) held.current = { form: toForm(value), value }
  const set = (form: Form, meaning: Value) => redraw((held.current = { form, value: meaning }))
  return [held.current.form, set] as const
}

/** A ref that makes a control invalid, which stops a save and shows the message. */
export function useValidity<Control extends HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement>(
  message: string,
) {
  const control = useRef<Control>(null)
  useLayoutEffect(() => control.current?.setCustomValidity(message), [message])
  return control
}

type ParsedProps<Value> = Pick<
  InputHTMLAttributes<HTMLInputElement>,
  'aria-label' | 'placeholder' | 'required' | 'min' | 'max' | 'step' | 'class'
> & {
  value: Value
  show(value: Value): string
  parse(text: string): Value
  onChange(value: Value): void
  numeric?: boolean
}

/** An input for what is not plain text, which leaves the typing alone. */
export function ParsedInput<Value>({ value, show, parse, onChange, numeric, ...rest }: ParsedProps<Value>) {
  const [text, setText] = useWorkingCopy(value, show)
  const onInput = ({ currentTarget }: TargetedEvent<HTMLInputElement>) => {
    const parsed = parse(currentTarget.value)
    setText(currentTarget.value, parsed)
    onChange(parsed)
  }
  const shared = { ...rest, value: text, onInput }
  return numeric ? <input type="number" {...shared} /> : <input dir="auto" spellcheck={false} {...shared} />
}

export function Search({
  label,
  value,
  onChange,
}: {
  label: string
  value: string
  onChange(text: string): void
}) {
  return (
    <div class="search">
      <Icon name="search" />
      <input type="search" aria-label={label} placeholder={label} value={value} onInput={typed(onChange)} />
    </div>
  )
}

interface ChoiceProps<Value> {
  label: string
  value: Value
  options: { value: Value; label: ComponentChildren; disabled?: boolean }[]
  onChange(value: Value): void
}

export function Choice<Value>({ label, value, options, onChange }: ChoiceProps<Value>) {
  return (
    <div class="choice" role="group" aria-label={label}>
      {options.map((option) => (
        <button
          type="button"
          aria-pressed={option.value === value}
          disabled={option.disabled}
          onClick={() => onChange(option.value)}
        >
          {option.label}
        </button>
      ))}
    </div>
  )
}

export function AddButton({
  label,
  expanded,
  onClick,
}: {
  label: string
  expanded?: boolean
  onClick(): void
}) {
  return (
    <button type="button" class="button quiet add" aria-expanded={expanded} onClick={onClick}>
      <Icon name="plus" />
      {label}
    </button>
  )
}
