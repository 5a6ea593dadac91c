import { CompiledFeature } from '../features/compiled-feature.js'
import { IndexedProvider } from '../providers/indexed-provider.js'
import { QuerystringProvider } from '../providers/querystring.js'
import { SessionProvider } from '../providers/session.js'
import { ALWAYS, NEVER } from '../rules/compile.js'
import { nameProblem } from '../values/name.js'
import type { Reporter } from '../runtime/reporter.js'
import { storesOf, type Link } from './link.js'
import { basisOf, Route, type Basis, type Shortcut } from './route.js'

/** How many names that no indexed provider defines are counted between two flushes. Visitors can make them up. */
const MOST_UNKNOWN = 1000
const MOST_FROM_CUSTOM_PROVIDERS = 100_000

/** The providers in order, and one index over them. */
export class Chain {
  private readonly routes = new Map<string, Route>()
  /** The same, for checks. V8 finds a name in a bare object sooner than in a `Map`, but lists those more slowly. */
  readonly byName = Object.create(null) as Record<string, Route | undefined>
  links: readonly Link[] = []
  queries: readonly QuerystringProvider[] = []
  session: SessionProvider | undefined = undefined
  /** In a preview: a provider, and what answers in its place, also for a driver that wraps it. */
  standIn: [IndexedProvider, IndexedProvider] | undefined = undefined
  /** Checks whose names there was no room to count. */
  dropped = 0
  /** Whether a feature has been checked, or needed for a check, while its release was running. */
  sawRelease = false

  private unindexed = 0
  /** For each place in the chain, and for its end: the providers before it that have to be asked. */
  private asked: (readonly Link[] | undefined)[] = []

  constructor(
    readonly reporter: Reporter,
    readonly strict: boolean,
    /** Called at the first check of each name, and again after a change. */
    private readonly used?: () => void,
  ) {}

  setLinks(links: readonly Link[]): void {
    const providers = links.map(({ provider }) => provider)
    this.links = links
    this.queries = providers.filter((provider) => provider instanceof QuerystringProvider)
    this.session = providers.find((provider) => provider instanceof SessionProvider)
    this.asked = [...links, undefined].map((_, place) => {
      const asked = links.slice(0, place).filter(({ provider }) => !(provider instanceof IndexedProvider))
      return asked.length > 0 ? asked : undefined
    })
    this.invalidate()
  }

  /** Forgets who decides a name, or every name. */
  invalidate(name?: string): void {
    const forget = (route: Route | undefined) => {
      if (route) route.basis = route.shortcut = undefined
    }
    if (name === undefined) this.routes.forEach(forget)
    else forget(this.routes.get(name))
  }

  /** The route of a name, up to date. One for a name that is not defined is not kept. */
  route(name: string): Route {
    const route = typeof name === 'string' ? this.byName[name] : undefined
    return route?.basis ? route : this.plan(route ?? new Route(name))
  }

  /** Finds a route that the chain does not keep a place for its counts. Undefined when there is no room. */
  admit(route: Route, link: Link | undefined): Route | undefined {
    // A conditional may have checked the same name meanwhile.
    const kept = this.routes.get(route.name)
    if (kept) return kept
    const room = link && !link.perRequest ? MOST_FROM_CUSTOM_PROVIDERS : MOST_UNKNOWN
    if (this.unindexed >= room || nameProblem(route.name)) return void this.dropped++
    this.unindexed++
    return this.index(this.plan(route))
  }

  /** Hands over every route that has counts, then zeroes them and lets go of the names that are not defined. */
  drain(take: (route: Route) => void): void {
    for (const route of this.routes.values()) {
      if (route.on + route.off > 0) take(route)
      route.on = route.off = route.unknown = 0
      route.variants = undefined
      if (route.basis?.definition) continue
      route.indexed = false
      this.routes.delete(route.name)
      delete this.byName[route.name]
    }
    this.unindexed = 0
  }

  /** Whether a name that no one defines may yet be in a store that has not been read. */
  hasUnreadStore(): boolean {
    return this.links.flatMap(storesOf).some(({ replica }) => replica.source === 'none')
  }

  private index(route: Route): Route {
    route.indexed = true
    this.routes.set(route.name, route)
    this.byName[route.name] = route
    return route
  }

  private plan(route: Route): Route {
    const { links } = this
    const { name } = route
    this.used?.()
    const definitions = links.map(({ provider }) =>
      provider instanceof IndexedProvider ? provider.definition(name) : undefined,
    )
    const stored = links
      .flatMap<unknown>(
        ({ served }, index) => definitions[index] ?? served.map((inner) => inner.definition(name)),
      )
      .find((definition) => definition instanceof CompiledFeature)
    const place = definitions.findIndex((definition) => definition !== undefined)
    const before = place < 0 ? links : links.slice(0, place)
    const unread = before.find(({ served }) => served.some(({ store }) => store.unread))
    route.basis = basisOf(name, { link: links[place], definition: definitions[place], stored, unread })
    route.defined = place >= 0
    route.askFirst = this.asked.at(place)
    if (stored?.sides) this.sawRelease = true
    route.shortcut = stored?.sides ? undefined : this.shortcutOf(route.basis, route.askFirst)
    const direct =
      stored && stored === definitions[place] && !stored.run && stored.rules.requires.length === 0
    route.picker = direct ? stored.rules.variants : undefined
    route.serving = direct ? stored.rules.serving : undefined
    return route.defined ? this.index(route) : route
  }

  private shortcutOf({ definition, unread }: Basis, askFirst: readonly Link[] = []): Shortcut | undefined {
    if (unread || this.reporter.listeners.evaluation.length > 0) return undefined
    if (askFirst.some(({ perRequest }) => !perRequest)) return undefined
    if (!definition) return this.strict ? undefined : false
    const { test, standalone } = definition
    if (test === ALWAYS || test === NEVER) return test === ALWAYS
    return standalone ? (test as Shortcut) : undefined
  }
}
