export { snapshotFile } from './snapshot-file.js'
