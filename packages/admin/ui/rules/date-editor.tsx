import { typed } from '../controls/fields.js'
import { useStatus } from '../state/status.js'
import { t } from '../words/translate.js'

export function DateEditor({
  label,
  value,
  onChange,
}: {
  label: string
  value: string
  onChange(value: string): void
}) {
  const { timeZone } = useStatus()
  const [simple, date = '', time = ''] = /^(\d{4}-\d\d-\d\d)?(?:[T ](\d\d:\d\d))?$/.exec(value) ?? []
  // The pickers cannot hold seconds or an offset, and must not drop them.
  if (simple === undefined)
    return <input dir="ltr" aria-label={label} value={value} onChange={typed(onChange)} />
  const set = (day: string, clock: string) => onChange(clock ? `${day} ${clock}` : day)
  return (
    <div class="actions">
      <input
        type="date"
        required
        max="9999-12-31"
        aria-label={label}
        value={date}
        onInput={typed((text) => set(text, time))}
      />
      <input
        type="time"
        aria-label={t('form.time', { label })}
        value={time}
        onInput={typed((text) => set(date, text))}
      />
      <span class="help">{t('form.timeZone', { timeZone })}</span>
    </div>
  )
}
