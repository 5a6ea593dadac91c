import type { Conditions, RequiredVariant } from '@togglery/core'
import { Chips } from '../controls/chips.js'
import { AddButton, ParsedInput } from '../controls/fields.js'
import { RemoveButton } from '../controls/icon.js'
import { t } from '../words/translate.js'
import { isRecord } from './shape.js'

type Requires = Required<Conditions>['requires']

const isVariant = (item: Requires[number]): item is RequiredVariant => isRecord(item)

export function RequiresEditor({ value, onChange }: { value: Requires; onChange(value: Requires): void }) {
  const variants = value.filter(isVariant)
  return (
    <div class="tests">
      <Chips
        required={variants.length === 0}
        label={t('kind.requires')}
        values={value.filter((item) => !isVariant(item))}
        onChange={(names) => onChange([...names, ...variants])}
      />
      {value.map(
        (item, index) =>
          isVariant(item) && (
            <div class="test">
              <ParsedInput
                required
                aria-label={t('requires.feature')}
                placeholder={t('requires.feature')}
                value={item.name}
                show={String}
                parse={(text) => text.trim()}
                onChange={(name) => onChange(value.with(index, { ...item, name }))}
              />
              <span class="key">{t('requires.serves')}</span>
              <div class="operand">
                <Chips
                  required
                  label={t('requires.variants')}
                  values={[item.variant].flat()}
                  onChange={(variant) => onChange(value.with(index, { ...item, variant }))}
                />
              </div>
              <RemoveButton
                label={t('action.removeNamed', { name: item.name })}
                onClick={() => onChange(value.toSpliced(index, 1))}
              />
            </div>
          ),
      )}
      <div class="actions">
        <AddButton
          label={t('requires.add')}
          onClick={() => onChange([...value, { name: '', variant: [] }])}
        />
      </div>
    </div>
  )
}
