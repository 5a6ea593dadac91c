import { route, type Call, type Route } from '../http/route.js'
import { isCss } from '../options.js'
import { dashboardPage } from './html.js'

const ICON =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect y="6" width="32" height="20" rx="10" ' +
  'fill="#0d7a5f"/><circle cx="22" cy="16" r="7" fill="#fff"/></svg>'

/** Loaded on demand, so that the API works from the sources before any build. */
const assets = () =>
  import('./assets.generated.js').catch((cause: unknown) => {
    throw new Error('The dashboard has not been built. Run "npm run build".', { cause })
  })

const page = (path: string, handle: (call: Call) => Response | Promise<Response>) =>
  route({ id: path, method: 'GET', path, access: 'read', summary: 'The dashboard', gives: {}, handle })

const file = (text: string, type: string, cache = 'no-cache') =>
  new Response(text, {
    headers: { 'content-type': `${type}; charset=utf-8`, 'cache-control': `private, ${cache}` },
  })

const built = (path: string, part: 'script' | 'styles', type: string) =>
  page(path, async ({ request }) => {
    const { version, [part]: text } = await assets()
    // During a deployment another instance may have written the page, and our file must not be kept as its.
    const isCurrent = new URL(request.url).searchParams.get('v') === version
    return file(text, type, isCurrent ? 'max-age=31536000, immutable' : undefined)
  })

export const PAGE_ROUTES: Route[] = [
  page('/', async ({ settings, folder }) => dashboardPage(settings, (await assets()).version, folder)),
  built('/assets/dashboard.js', 'script', 'text/javascript'),
  built('/assets/dashboard.css', 'styles', 'text/css'),
  page('/assets/custom.css', ({ settings: { stylesheet } }) =>
    file(isCss(stylesheet) ? stylesheet : '', 'text/css'),
  ),
  page('/assets/icon.svg', () => file(ICON, 'image/svg+xml', 'max-age=86400')),
]
