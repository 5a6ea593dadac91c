import type { Entity } from '@togglery/core'
import { useState } from 'preact/hooks'
import { AddButton, Choice, Field, ParsedInput, typed, useWorkingCopy } from '../controls/fields.js'
import { RemoveButton } from '../controls/icon.js'
import { JsonInput } from '../controls/json-input.js'
import { cell } from '../state/cell.js'
import { parseLiteral, parseValue, showLiteral, showValue, splitList } from '../words/literal.js'
import { t } from '../words/translate.js'

type Context = Record<string, unknown>
type Row = [attribute: string, text: string]

/** Whom the playground and every feature's page ask about. */
export const tried = cell<Context>({})

const showRoles = (role: unknown) => [role ?? []].flat().join(', ')

function parseRoles(text: string): unknown {
  const roles = splitList(text)
  return roles.length > 1 ? roles : roles[0]
}

const showEntities = (entities: unknown) =>
  ([entities ?? []].flat() as (Entity | null)[]).map((entity) => `${entity?.type}:${entity?.id}`).join(', ')

function parseEntities(text: string): unknown {
  const entities = splitList(text).map((item) => {
    const [type = '', ...id] = item.split(':')
    return { type: type.trim(), id: id.join(':').trim() }
  })
  return entities.length > 0 ? entities : undefined
}

function Fields({ context }: { context: Context }) {
  const { user_id, role, entities, ...attributes } = context
  const [rows, setRows] = useWorkingCopy(attributes, (given) =>
    Object.entries(given).map(([name, value]): Row => [name, showValue(value)]),
  )
  function set(next: Row[]): void {
    const named = next.filter(([name]) => !/^(|user_id|role|entities)$/.test(name.trim()))
    const parsed = Object.fromEntries(
      named.map(([name, text]) => [name.trim(), text.trim() && parseValue(text)]),
    )
    setRows(next, parsed)
    tried.set({ user_id, role, entities, ...parsed })
  }
  const known = (
    key: string,
    show: (value: unknown) => string,
    parse: (text: string) => unknown,
    placeholder?: string,
  ) => (
    <ParsedInput
      {...{ show, parse, placeholder }}
      value={context[key]}
      onChange={(value) => tried.set({ ...context, [key]: value })}
    />
  )
  return (
    <>
      <div class="columns narrow">
        <Field label={t('context.user')}>
          {known(
            'user_id',
            (id) => (id === undefined ? '' : showLiteral(id)),
            (text) => (text.trim() ? parseLiteral(text) : undefined),
          )}
        </Field>
        <Field label={t('context.roles')}>{known('role', showRoles, parseRoles)}</Field>
      </div>
      <Field label={t('context.entities')}>
        {known('entities', showEntities, parseEntities, t('context.entitiesHint'))}
      </Field>
      {rows.map(([name, text], index) => (
        <div class="attribute">
          <input
            dir="auto"
            aria-label={t('context.attribute', { number: index + 1 })}
            placeholder={t('custom.attribute')}
            value={name}
            onInput={typed((next) => set(rows.with(index, [next, text])))}
          />
          <input
            dir="auto"
            aria-label={t('context.value', { number: index + 1 })}
            placeholder={t('custom.value')}
            value={text}
            onInput={typed((next) => set(rows.with(index, [name, next])))}
          />
          <RemoveButton
            label={t('action.removeNamed', { name })}
            onClick={() => set(rows.toSpliced(index, 1))}
          />
        </div>
      ))}
      <AddButton label={t('context.add')} onClick={() => set([...rows, ['', '']])} />
    </>
  )
}

/** The form, and the buttons that turn it into JSON. */
export function useContextForm() {
  const context = tried.use()
  const [isJson, setIsJson] = useState(false)
  const views = [
    { value: false, label: t('form.form') },
    { value: true, label: t('form.json') },
  ]
  return {
    context,
    views: <Choice label={t('context.view')} value={isJson} options={views} onChange={setIsJson} />,
    form: (
      <div class="stack tight">
        {isJson ? (
          <JsonInput label={t('context.json')} value={context} onChange={tried.set} />
        ) : (
          <Fields context={context} />
        )}
      </div>
    ),
  }
}
