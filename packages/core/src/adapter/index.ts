// What the packages that build on core share: adapters, the admin handler and the command.
export { escapeForScript } from '../values/json.js'
export { sameSecret } from '../values/same-secret.js'
export { closest } from '../values/suggest.js'
