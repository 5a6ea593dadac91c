import type { FeaturePatch } from '@togglery/core'
import { isObject } from '../http/body.js'
import { contextOf } from '../http/context.js'
import { badRequest } from '../http/problem.js'
import { route, type QueryOf, type Route } from '../http/route.js'
import { alphabeticalPage, matcher, PAGING, SEARCH } from './paging.js'
import { NAME, object, paged, PATCH_FIELDS, ref } from './schemas.js'
import { settled } from './settle.js'
import type { ProvidedToggle } from './shapes.js'
import { Slices } from './slices.js'
import { storeOf } from './store.js'

const PATCH = { type: 'object', properties: PATCH_FIELDS, description: 'An edit to try. It is not saved.' }

async function pageOfNames(
  all: string[],
  query: QueryOf<typeof SEARCH & typeof PAGING>,
  isListed: (name: string) => boolean = () => true,
) {
  const slices = new Slices()
  const matches = matcher(query.q)
  const names: string[] = []
  await slices.each(all, (name) => isListed(name) && matches(() => name) && names.push(name))
  return alphabeticalPage(slices, names, String, query)
}

export const EXPLAIN_ROUTES: Route[] = [
  route({
    id: 'explainToggle',
    method: 'POST',
    path: '/api/features/{name}/explain',
    access: 'read',
    summary: "One toggle's answer for a context, and why. It need not be a stored feature",
    body: { context: ref('Context'), patch: PATCH },
    gives: { schema: ref('Explanation') },
    async handle({ toggles, name, body }) {
      const context = contextOf(body)
      const patch = body.patch as FeaturePatch | undefined
      const scope = patch === undefined ? toggles.scope({ context }) : toggles.preview(name, patch, context)
      return (await settled(scope, [name])).explain(name)
    },
  }),
  route({
    id: 'explainToggles',
    method: 'POST',
    path: '/api/explain',
    access: 'read',
    summary: "Every toggle's answer for a context, and why",
    query: { ...SEARCH, ...PAGING },
    body: { context: ref('Context'), draft: object({ name: NAME, patch: PATCH }) },
    gives: { schema: paged('explanations', ref('Explanation')) },
    async handle({ toggles, body, query }) {
      const context = contextOf(body)
      const { draft } = body
      if (draft !== undefined && !isObject(draft))
        throw badRequest('"draft" must be { "name": …, "patch": … }.')
      const scope = draft
        ? toggles.preview(draft.name as string, draft.patch as FeaturePatch, context)
        : toggles.scope({ context })
      const [names, page] = await pageOfNames(scope.getNames(), query)
      await settled(scope, names)
      return { explanations: names.map((name) => scope.explain(name)), ...page }
    },
  }),
  route({
    id: 'listProvidedToggles',
    method: 'GET',
    path: '/api/toggles',
    access: 'read',
    summary: 'The toggles that only other providers define, as a guest gets them',
    query: { ...SEARCH, ...PAGING },
    gives: { schema: paged('toggles', ref('ProvidedToggle')) },
    async handle({ toggles, query }) {
      const store = storeOf(toggles)
      const [names, page] = await pageOfNames(toggles.getNames(), query, (name) => !store?.loaded(name))
      const scope = await settled(toggles.scope(), names)
      const provided = names.map((name): ProvidedToggle => {
        const { active, provider = null } = scope.explain(name)
        return { name, active, provider }
      })
      return { toggles: provided, ...page }
    },
  }),
]
