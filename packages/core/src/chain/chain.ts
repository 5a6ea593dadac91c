import { CompiledFeature } from '../features/compiled-feature.js'
import { IndexedProvider } from '../providers/indexed-provider.js'
import { QuerystringProvider } from '../providers/querystring.js'
import { SessionProvider } from '../providers/session.js'
import { ALWAYS, NEVER } from '../rules/compile.js'
import { nameProblem } from '../values/name.js'
import type { Reporter } from '../runtime/reporter.js'
import { Route, type Link, type Path, type Shortcut } from './route.js'

/** How many names that no indexed provider defines are counted between two flushes. Visitors can make them up. */
const MOST_UNKNOWN = 1000
const MOST_FROM_CUSTOM_PROVIDERS = 100_000

/** The providers in order, and one index over them. */
export class Chain {
  readonly routes = new Map<string, Route>()
  links: readonly Link[] = []
  queries: readonly QuerystringProvider[] = []
  session: SessionProvider | undefined = undefined
  /** Checks whose names there was no room to count. */
  dropped = 0

  private unindexed = 0
  /** For each place in the chain, and for its end: the providers before it that have to be asked. */
  private asked: (readonly Link[])[] = [[]]

  constructor(
    readonly reporter: Reporter,
    readonly strict: boolean,
  ) {}

  setLinks(links: readonly Link[]): void {
    const providers = links.map(({ provider }) => provider)
    this.links = links
    this.queries = providers.filter((provider) => provider instanceof QuerystringProvider)
    this.session = providers.find((provider) => provider instanceof SessionProvider)
    this.asked = [...links, undefined].map((_, place) =>
      links.slice(0, place).filter(({ provider }) => !(provider instanceof IndexedProvider)),
    )
    this.invalidate()
  }

  /** Forgets who decides a name, or every name. */
  invalidate(name?: string): void {
    const forget = (route: Route | undefined) => {
      if (route) route.path = route.shortcut = undefined
    }
    if (name === undefined) this.routes.forEach(forget)
    else forget(this.routes.get(name))
  }

  /** The route of a name, with its path up to date. One for a name that is not defined is not kept. */
  route(name: string): Route {
    const route = this.routes.get(name) ?? new Route(name)
    if (route.path) return route
    route.path = this.pathOf(name)
    route.shortcut = this.shortcutOf(route.path)
    if (route.path.definition) this.index(route)
    return route
  }

  /** Counts one check as use. */
  count(route: Route, link: Link | undefined, active: boolean, variant: string | undefined): void {
    if (!route.indexed) {
      const room = link && !link.perRequest ? MOST_FROM_CUSTOM_PROVIDERS : MOST_UNKNOWN
      if (this.unindexed >= room || nameProblem(route.name)) return void this.dropped++
      this.unindexed++
      this.index(route)
    }
    route.count(link ? active : null)
    if (variant !== undefined)
      (route.variants ??= new Map()).set(variant, (route.variants.get(variant) ?? 0) + 1)
  }

  /** Hands over every route that has counts, then zeroes them and lets go of the names that are not defined. */
  drain(take: (route: Route) => void): void {
    for (const route of this.routes.values()) {
      if (route.on + route.off + route.unknown > 0) take(route)
      route.on = route.off = route.unknown = 0
      route.variants = undefined
      if (route.path?.definition) continue
      route.indexed = false
      this.routes.delete(route.name)
    }
    this.unindexed = 0
  }

  /** Whether a name that no one defines may yet be in a store that has not been read. */
  hasUnreadStore(): boolean {
    return this.links.some(({ stores }) => stores.some(({ replica }) => replica.source === 'none'))
  }

  private index(route: Route): void {
    route.indexed = true
    this.routes.set(route.name, route)
  }

  private pathOf(name: string): Path {
    const definitions = this.links.map(({ provider }) =>
      provider instanceof IndexedProvider ? provider.definition(name) : undefined,
    )
    const place = definitions.findIndex((definition) => definition !== undefined)
    return {
      askFirst: this.asked.at(place) as readonly Link[],
      link: this.links[place],
      definition: definitions[place],
      stored: definitions.find((definition) => definition instanceof CompiledFeature),
    }
  }

  private shortcutOf({ askFirst, definition }: Path): Shortcut | undefined {
    if (this.reporter.listeners.evaluation.length > 0 || askFirst.some(({ perRequest }) => !perRequest))
      return undefined
    if (!definition) return this.strict ? undefined : null
    const { test, standalone } = definition
    if (test === ALWAYS || test === NEVER) return test === ALWAYS
    return standalone ? (test as Shortcut) : undefined
  }
}
