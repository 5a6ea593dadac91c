import { useErrorBoundary, useLayoutEffect, useRef } from 'preact/hooks'
import type { AdminStatus } from '../../src/api/shapes.js'
import { ErrorNotice, Loaded } from '../controls/notice.js'
import { FeaturePage } from '../feature/feature-page.js'
import { HistoryPage } from '../history/history.js'
import { ListPage } from '../list/list-page.js'
import { PlaygroundPage } from '../playground/playground-page.js'
import { api } from '../state/api.js'
import { useResource } from '../state/resource.js'
import { route } from '../state/route.js'
import { StatusContext } from '../state/status.js'
import { t, title } from '../words/translate.js'
import { Banner } from './banner.js'
import { Header } from './header.js'
import { Toasts } from './toasts.js'

function Page({ page, name }: { page: string; name: string }) {
  // What another program has stored can be of any shape, and must not blank the whole dashboard.
  const [error] = useErrorBoundary() as [unknown, unknown]
  if (error) return <ErrorNotice error={error} />
  if (page === 'feature') return <FeaturePage name={name} />
  if (page === 'playground') return <PlaygroundPage />
  return page === 'history' ? <HistoryPage /> : <ListPage />
}

export function App() {
  const { page, params } = route.use()
  const { name = '' } = params
  const status = useResource((signal) => api<AdminStatus>('GET', 'status', { signal }), [])
  const main = useRef<HTMLElement>(null)
  const section = page === 'playground' || page === 'history' ? page : 'features'

  useLayoutEffect(() => {
    document.title = `${page === 'feature' ? name : t(`nav.${section}`)} · ${title}`
    if (!status.data) return
    // As after a real navigation, a screen reader and the keyboard start at the new page's top.
    main.current?.focus({ preventScroll: true })
    scrollTo(0, 0)
  }, [page, name])

  return (
    <StatusContext.Provider value={status.data}>
      <Header section={section} status={status.data} onSkip={() => main.current?.focus()} />
      <main ref={main} class="stack" tabIndex={-1}>
        {status.data ? (
          <>
            <Banner status={status.data} />
            <Page key={`${page} ${name}`} page={page} name={name} />
          </>
        ) : (
          <Loaded from={status} rows={6}>
            {() => null}
          </Loaded>
        )}
        <Toasts />
      </main>
    </StatusContext.Provider>
  )
}
