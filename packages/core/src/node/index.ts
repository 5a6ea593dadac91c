export { snapshotFile } from './snapshot-file.js'
export { runInRequest } from './ambient-storage.js'
export {
  featureToggle,
  featureToggleApi,
  requiredIfFeature,
  setDefaultToggleApi,
  validateToggleRules,
} from './ambient.js'
export { callFetch, requestListener, sendResponse, type FetchHandler } from './fetch-bridge.js'
export { defineConfig, type ScanConfig, type ToggleConfig } from './define-config.js'
export {
  findToggleConfig,
  loadToggleApi,
  loadToggleConfig,
  type LoadedConfig,
  type LoadOptions,
} from './load-toggle-api.js'
