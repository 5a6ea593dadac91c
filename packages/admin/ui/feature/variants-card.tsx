import type { JsonValue, VariantDefinition } from '@togglery/core'
import { Card } from '../controls/card.js'
import { AddButton, Field, ParsedInput } from '../controls/fields.js'
import { RemoveButton } from '../controls/icon.js'
import { Notice } from '../controls/notice.js'
import { isRecord } from '../rules/shape.js'
import { same } from '../state/drafts.js'
import { percent } from '../words/format.js'
import { parseLiteral, showLiteral } from '../words/literal.js'
import { t } from '../words/translate.js'
import { Editor, type Editing } from './editor.js'

/** Like a rule's value, but it may be a JSON object or list, or be left out. */
function parseValue(text: string): JsonValue | undefined {
  if (text.trim() === '') return undefined
  try {
    return /^\s*[[{]/.test(text) ? (JSON.parse(text) as JsonValue) : parseLiteral(text)
  } catch {
    return text
  }
}

const showValue = (value: JsonValue | undefined) =>
  value === undefined
    ? ''
    : same(parseValue(showLiteral(value)), value)
      ? showLiteral(value)
      : JSON.stringify(value)

const trim = (text: string) => text.trim()
const listOf = (variants: VariantDefinition[]) => (Array.isArray(variants) ? variants.filter(isRecord) : [])
const weightsOf = (variants: VariantDefinition[]) =>
  listOf(variants).map(({ name, weight }) => [name, weight])

function VariantRow(props: {
  variant: VariantDefinition
  number: number
  total: number
  onChange(next?: VariantDefinition): void
}) {
  const { variant, number, total, onChange } = props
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
        onChange={(name) => onChange({ ...variant, name })}
      />
      <ParsedInput
        aria-label={label('value')}
        placeholder={t('variants.value')}
        value={variant.value}
        show={showValue}
        parse={parseValue}
        onChange={(value) => onChange({ ...variant, value })}
      />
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

export function VariantsCard({ saved, feature, onEdit }: Editing) {
  const variants = listOf(feature.variants)
  const total = variants.reduce((sum, { weight }) => sum + weight, 0)
  const isRunning = saved.runs.at(-1)?.endedAt === null
  const restarts =
    isRunning && (feature.goal !== saved.goal || !same(weightsOf(variants), weightsOf(saved.variants)))
  const blank = { name: '', weight: variants.at(-1)?.weight ?? 50 }
  return (
    <Card title={t('variants.title')} help={t('variants.help')}>
      <Editor>
        {variants.length === 0 ? (
          <p class="muted">{t('variants.none')}</p>
        ) : (
          <>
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
