// The part of the `adapter` entry that needs Node.js.
export { runInRequest } from './ambient-storage.js'
export { enterRequest } from './enter-request.js'
export { callFetch, sendReply, sendResponse, type FetchHandler } from './fetch-bridge.js'
export { findToggleConfig, loadToggleConfig, type LoadedConfig } from './load-toggle-api.js'
