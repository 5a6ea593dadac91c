const PATHS = {
  search: 'M11 11l3 3M12.5 7.25a5.25 5.25 0 1 1-10.5 0 5.25 5.25 0 0 1 10.5 0',
  plus: 'M8 3v10M3 8h10',
  close: 'M4 4l8 8M12 4l-8 8',
  trash: 'M2.75 4.25h10.5M6.25 4.25v-2h3.5v2M4 4.25l.6 9.5h6.8l.6-9.5M6.75 7v4M9.25 7v4',
  check: 'M3 8.5l3.25 3.25L13 4.75',
  back: 'M10 3.5L5.5 8l4.5 4.5',
  forward: 'M6 3.5L10.5 8 6 12.5',
  up: 'M8 13V3M3.75 7.25L8 3l4.25 4.25',
  down: 'M8 3v10M3.75 8.75L8 13l4.25-4.25',
  undo: 'M5.5 3L2.5 6l3 3M2.5 6h7.25a3.5 3.5 0 0 1 0 7H7',
  power: 'M8 1.75V7.5M4.5 3.9a5.5 5.5 0 1 0 7 0',
  warning: 'M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.01',
  info: 'M8 7.5V11M8 5v.01M14.25 8a6.25 6.25 0 1 1-12.5 0 6.25 6.25 0 0 1 12.5 0',
  theme: 'M13.75 9.4A6 6 0 1 1 6.6 2.25a4.9 4.9 0 0 0 7.15 7.15',
  lock: 'M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 0 1 5 0v2',
  toggle: 'M5 4h6a4 4 0 0 1 0 8H5a4 4 0 0 1 0-8M12.5 8a1.5 1.5 0 1 1-3 0 1.5 1.5 0 0 1 3 0',
  clock: 'M8 4.5V8l2.25 1.5M14.25 8a6.25 6.25 0 1 1-12.5 0 6.25 6.25 0 0 1 12.5 0',
  pause: 'M5.5 3.5v9M10.5 3.5v9',
  play: 'M5 3l8 5-8 5z',
  rise: 'M4 12l8-8M5.5 4H12v6.5',
  chart: 'M3 13.5V9M8 13.5v-11M13 13.5V6',
}

export type IconName = keyof typeof PATHS

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  )
}

export function RemoveButton({
  label,
  icon = 'close',
  onClick,
}: {
  label: string
  icon?: IconName
  onClick(): void
}) {
  return (
    <button
      type="button"
      class="icon-button"
      aria-label={label}
      title={label}
      onClick={({ currentTarget }) => {
        // The button is about to go, and the keyboard should carry on from near where it was.
        currentTarget.closest<HTMLElement>('[tabindex="-1"]')?.focus({ preventScroll: true })
        onClick()
      }}
    >
      <Icon name={icon} />
    </button>
  )
}
