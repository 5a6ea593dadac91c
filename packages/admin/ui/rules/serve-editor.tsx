import type { Serve, Split, VariantDefinition } from '@togglery/core'
import { ParsedInput, typed, useValidity, useWorkingCopy } from '../controls/fields.js'
import { percent } from '../words/format.js'
import { t } from '../words/translate.js'
import { Picking, type Bucketing } from './picking.js'
import { isSplit } from './shape.js'

interface Props<Value> {
  value: Value
  variants: VariantDefinition[]
  /** What the feature's own weights pick users by. */
  by: Bucketing['by']
  onChange(value: Value): void
}

function SplitEditor({ value, variants, by, onChange }: Props<Split>) {
  const [rows, setRows] = useWorkingCopy(value.split, (split) => [
    ...split,
    ...variants.flatMap(({ name }) =>
      split.some(({ variant }) => variant === name) ? [] : { variant: name, weight: 0 },
    ),
  ])
  const total = rows.reduce((sum, { weight }) => sum + weight, 0)
  function set(next: typeof rows): void {
    // A variant that a split names cannot be removed from the feature.
    const split = next.filter(({ weight }) => weight !== 0)
    setRows(next, split)
    onChange({ ...value, split })
  }
  return (
    <>
      {rows.map(({ variant, weight }, index) => (
        <div class="serve-share">
          <bdi class="code">{variant}</bdi>
          <ParsedInput
            numeric
            required
            min={0}
            aria-label={t('serve.weight', { name: variant })}
            value={weight}
            show={String}
            parse={Number}
            onChange={(next) => set(rows.with(index, { variant, weight: next }))}
          />
          <span class="key">{percent(weight / (total || 1))}</span>
        </div>
      ))}
      <Picking value={value} usual={by} onChange={(change) => onChange({ ...value, ...change })} />
    </>
  )
}

/** The prefix keeps a variant that is called "off" apart from off. */
const keyOf = (serve: Serve) =>
  typeof serve === 'string' ? serve : isSplit(serve) ? 'split' : `variant ${serve.variant}`

/** What one ordered rule gives. */
export function ServeEditor(props: Props<Serve>) {
  const { value, variants, onChange } = props
  const names = variants.map(({ name }) => name)
  const gone =
    typeof value === 'object' && !isSplit(value) && !names.includes(value.variant) ? [value.variant] : []
  const problem = gone.map((name) => t('serve.gone', { name })).join()
  const choices: [Serve, string][] = [
    ['on', t(names.length > 0 ? 'serve.weights' : 'serve.on')],
    ['off', t('serve.off')],
    ...[...names, ...gone].map((name): [Serve, string] => [{ variant: name }, t('serve.variant', { name })]),
  ]
  if (names.length > 1 || isSplit(value))
    choices.push([{ split: names.map((variant) => ({ variant, weight: 1 })) }, t('serve.aSplit')])
  return (
    <div class="serve">
      <label>
        <span>{t('serve.label')}</span>
        <select
          ref={useValidity<HTMLSelectElement>(problem)}
          aria-label={t('serve.label')}
          value={keyOf(value)}
          onChange={typed((key) => onChange(choices.find(([serve]) => keyOf(serve) === key)?.[0] ?? value))}
        >
          {choices.map(([serve, words]) => (
            <option value={keyOf(serve)}>{words}</option>
          ))}
        </select>
      </label>
      {problem && <p class="problem">{problem}</p>}
      {isSplit(value) && <SplitEditor {...props} value={value} />}
    </div>
  )
}
