// What the packages that build on core share: adapters, the admin handler and the command.
export { escapeForScript } from '../values/json.js'
export { sameSecret } from '../values/same-secret.js'
export { closest } from '../values/suggest.js'
export { exposedToggles, liveReply, type ActiveToggles } from './exposed.js'
export { createGate, GateClosedError } from './gate.js'
export { handlebarsHelpers } from './handlebars.js'
export { RequestScopes, type MiddlewareOptions, type RequestScope } from './request-scopes.js'
export { addViewHelpers, type ViewHelpers } from './view-helpers.js'
