export { snapshotFile } from './snapshot-file.js'
export { runInRequest } from './ambient-storage.js'
export {
  featureToggle,
  featureToggleApi,
  requiredIfFeature,
  setDefaultToggleApi,
  validateToggleRules,
} from './ambient.js'
