export { exposedToggles, GateClosedError, handlebarsHelpers, type ViewHelpers } from '@togglery/core/adapter'
export { togglesEndpoint } from './endpoint.js'
export { requireToggle } from './gate.js'
export { toggleMiddleware, type ToggleMiddlewareOptions } from './middleware.js'
