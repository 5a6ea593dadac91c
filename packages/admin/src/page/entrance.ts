import { INDEX } from '../http/paths.js'

const redirect = (status: number, location: string) => new Response(null, { status, headers: { location } })

/**
 * Where a request for the page must go first, if anywhere. Hosts such as Next.js take a closing slash away, so a
 * browser is never sent to one: the page is served without it too.
 *
 * @param rest the path after the mount path
 * @param folder the mount path with its slash, relative to that without
 */
export function detour(
  request: Request,
  rest: string,
  folder: string,
  adapted: boolean,
): Response | undefined {
  const { search, searchParams } = new URL(request.url)
  if (rest === `${INDEX}/`) return redirect(307, `../${search}`)
  if (rest !== '') return undefined
  // A cookie covers the folder of the address that sets it, which from here would be the application's.
  if (searchParams.has('token')) return redirect(307, folder + INDEX.slice(1) + search)
  // Under a Node.js server's adapter, other clients are told the canonical address.
  const isBrowser = request.headers.get('accept')?.includes('text/html')
  return adapted && !isBrowser ? redirect(308, folder + search) : undefined
}
