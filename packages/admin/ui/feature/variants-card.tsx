import type { VariantDefinition } from '@togglery/core'
import { Card } from '../controls/card.js'
import { AddButton, Field, ParsedInput, typed, useValidity, useWorkingCopy } from '../controls/fields.js'
import { RemoveButton } from '../controls/icon.js'
import { Notice } from '../controls/notice.js'
import { weightsReach } from '../rules/reach.js'
import { renameVariant } from '../rules/rename-variant.js'
import { variantsOf } from '../rules/shape.js'
import { same } from '../state/drafts.js'
import { percent } from '../words/format.js'
import { parseValue, showValue } from '../words/literal.js'
import { t } from '../words/translate.js'
import { Editor, type Editing } from './editor.js'

const trim = (text: string) => text.trim()
const weightsOf = (variants: VariantDefinition[]) =>
  variantsOf({ variants }).map(({ name, weight }) => [name, weight])

function VariantRow(props: {
  variant: VariantDefinition
  number: number
  total: number
  /** The names of the other variants. */
  taken: string[]
  onChange(next?: VariantDefinition): void
  onRename(from: string, to: string): void
}) {
  const { variant, number, total, taken, onChange, onRename } = props
  // What the rules call it. On its way to a new name, it may be blank or have another variant's.
  const [known, setKnown] = useWorkingCopy(variant.name, String)
  function rename(name: string): void {
    const isOwn = (text: string) => text !== '' && !taken.includes(text)
    setKnown(isOwn(name) ? name : known, name)
    onChange({ ...variant, name })
    if (isOwn(known) && isOwn(name)) onRename(known, name)
  }
  const label = (field: 'name' | 'value' | 'weight') =>
    t('variants.label', { field: t(`variants.${field}`), number })
  return (
    <div class="variant">
      <ParsedInput
        required
        class="code"
        aria-label={label('name')}
        placeholder={t('variants.name')}
        value={variant.name}
        show={String}
        parse={trim}
        onChange={rename}
      />
      <div class="variant-value">
        <span class="eyebrow" aria-hidden="true">
          {t('variants.value')}
        </span>
        <ParsedInput<VariantDefinition['value']>
          aria-label={label('value')}
          placeholder={t('variants.value')}
          value={variant.value}
          show={showValue}
          parse={parseValue}
          onChange={(value) => onChange({ ...variant, value })}
        />
      </div>
      <ParsedInput
        numeric
        required
        min={0}
        aria-label={label('weight')}
        value={variant.weight}
        show={String}
        parse={Number}
        onChange={(weight) => onChange({ ...variant, weight })}
      />
      <span class="key">{percent(variant.weight / (total || 1))}</span>
      <RemoveButton label={t('variants.remove', { number })} onClick={() => onChange()} />
    </div>
  )
}

function OffVariant({ feature, onEdit }: Omit<Editing, 'saved'>) {
  const chosen = feature.offVariant ?? ''
  const names = new Set(
    variantsOf(feature)
      .map(({ name }) => name)
      .filter(Boolean),
  )
  const problem = chosen && !names.has(chosen) ? t('serve.gone', { name: chosen }) : ''
  return (
    <div class="columns divided">
      <Field label={t('field.offVariant')} help={t('variants.offHelp')}>
        <select
          ref={useValidity<HTMLSelectElement>(problem)}
          aria-label={t('field.offVariant')}
          value={chosen}
          onChange={typed((name) => onEdit({ offVariant: name || null }))}
        >
          <option value="">{t('variants.noOff')}</option>
          {[...names, ...(problem ? [chosen] : [])].map((name) => (
            <option value={name}>{name}</option>
          ))}
        </select>
      </Field>
      {problem && <p class="problem">{problem}</p>}
    </div>
  )
}

export function VariantsCard({ saved, feature, onEdit }: Editing) {
  const variants = variantsOf(feature)
  const total = variants.reduce((sum, { weight }) => sum + weight, 0)
  const isRunning = saved.runs.at(-1)?.endedAt === null
  const restarts =
    isRunning && (feature.goal !== saved.goal || !same(weightsOf(variants), weightsOf(saved.variants)))
  const reach = weightsReach(feature)
  const blank = { name: '', weight: variants.at(-1)?.weight ?? 50 }
  return (
    <Card title={t('variants.title')} help={t('variants.help')}>
      <Editor>
        {variants.length === 0 ? (
          <p class="muted">{t('variants.none')}</p>
        ) : (
          <>
            {reach !== 'everyone' && (
              <Notice tone={reach === 'rest' ? 'info' : 'warning'} title={t(`variants.reach.${reach}`)}>
                {reach !== 'rest' && t('variants.reachHelp')}
              </Notice>
            )}
            <div class="split" aria-hidden="true">
              {variants.map(({ weight }) => (
                <i style={{ flexGrow: weight }} />
              ))}
            </div>
            <div class="variant eyebrow" aria-hidden="true">
              {(['name', 'value', 'weight', 'share'] as const).map((column) => (
                <span>{t(`variants.${column}`)}</span>
              ))}
            </div>
            <div class="variants">
              {variants.map((variant, index) => (
                <VariantRow
                  variant={variant}
                  number={index + 1}
                  total={total}
                  taken={variants.toSpliced(index, 1).map(({ name }) => name)}
                  onRename={(from, to) => onEdit(renameVariant(feature, from, to))}
                  onChange={(next) =>
                    onEdit({ variants: next ? variants.with(index, next) : variants.toSpliced(index, 1) })
                  }
                />
              ))}
            </div>
          </>
        )}
        <AddButton
          label={t('variants.add')}
          onClick={() => onEdit({ variants: variants.length > 0 ? [...variants, blank] : [blank, blank] })}
        />
        {(variants.length > 0 || feature.offVariant) && <OffVariant feature={feature} onEdit={onEdit} />}
        {variants.length > 0 && (
          <div class="columns divided">
            <Field label={t('field.goal')} help={t('variants.goalHelp')}>
              <ParsedInput
                value={feature.goal}
                show={(goal) => goal ?? ''}
                parse={(text) => text.trim() || null}
                onChange={(goal) => onEdit({ goal })}
              />
            </Field>
            <Field label={t('field.sampleSize')} help={t('variants.sampleSizeHelp')}>
              <ParsedInput
                numeric
                min={1}
                placeholder="1000"
                value={feature.sampleSize}
                show={(size) => String(size ?? '')}
                parse={(text) => (text ? Number(text) : null)}
                onChange={(sampleSize) => onEdit({ sampleSize })}
              />
            </Field>
          </div>
        )}
        {restarts && (
          <Notice tone="warning" title={t('variants.restart')}>
            {t('variants.restartHelp')}
          </Notice>
        )}
      </Editor>
    </Card>
  )
}
