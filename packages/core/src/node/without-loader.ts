// The `node` entry as a configuration file sees it: all but the loader, which is what runs that file.
export {
  featureToggle,
  featureToggleApi,
  requiredIfFeature,
  setDefaultToggleApi,
  validateToggleRules,
} from './ambient.js'
export { defineConfig, type ScanConfig, type ToggleConfig } from './define-config.js'
export { requestListener } from './fetch-bridge.js'
export { snapshotFile } from './snapshot-file.js'
