import type { AdminStatus } from '../../src/api/shapes.js'
import { Icon } from '../controls/icon.js'
import { withStorage } from '../state/storage.js'
import { t, title } from '../words/translate.js'

const THEME = 'togglery-theme'
const LINKS = { features: '#/', playground: '#/playground', history: '#/history' }
const { dataset } = document.documentElement

withStorage((storage) => (dataset.theme = storage.getItem(THEME) ?? ''))

/** Back at the system's theme, it follows the system again. */
function switchTheme(): void {
  const other = matchMedia('(prefers-color-scheme: dark)').matches ? 'light' : 'dark'
  const theme = (dataset.theme = dataset.theme === other ? '' : other)
  withStorage((storage) => storage.setItem(THEME, theme))
}

export function Header({
  section,
  status,
  onSkip,
}: {
  section: string
  status?: AdminStatus
  onSkip(): void
}) {
  return (
    <header class="top">
      <div class="top-inner">
        <button class="button skip" onClick={onSkip}>
          {t('nav.skip')}
        </button>
        <a class="brand" href="#/">
          <span class="logo" />
          <bdi>{title}</bdi>
        </a>
        <nav class="tabs" aria-label={t('nav.main')}>
          {(['features', 'playground', 'history'] as const).map((key) => (
            <a href={LINKS[key]} aria-current={key === section ? 'page' : undefined}>
              {t(`nav.${key}`)}
            </a>
          ))}
        </nav>
        <div class="top-end">
          {status?.access === 'read' && (
            <span class="badge">
              <Icon name="lock" />
              {t('nav.readOnly')}
            </span>
          )}
          {status && (
            <>
              <bdi class="badge" title={t('nav.environment')}>
                {status.environment}
              </bdi>
              <bdi class="actor" title={t('nav.actor')}>
                {status.actor}
              </bdi>
            </>
          )}
          <button
            class="icon-button"
            aria-label={t('nav.theme')}
            title={t('nav.theme')}
            onClick={switchTheme}
          >
            <Icon name="theme" />
          </button>
        </div>
      </div>
    </header>
  )
}
