import type { ComponentChildren } from 'preact'
import { useId } from 'preact/hooks'

interface Props {
  title: string
  help?: string
  actions?: ComponentChildren
  children?: ComponentChildren
}

export function Card({ title, help, actions, children }: Props) {
  const id = useId()
  return (
    <section class="card padded" aria-labelledby={id} tabIndex={-1}>
      <div class="card-head">
        <div>
          <h2 id={id}>{title}</h2>
          {help && <p class="help">{help}</p>}
        </div>
        {actions}
      </div>
      {children}
    </section>
  )
}
