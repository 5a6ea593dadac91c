import { createToggleApi } from '@togglery/core'
import { envDriver, fileDriver } from './drivers.js'

const toggles = createToggleApi({
  drivers: { env: envDriver, file: fileDriver },
  providers: [
    { driver: 'env', prefix: 'FEATURE_' },
    { driver: 'file', path: process.argv[2] ?? 'features.json' },
  ],
})
await toggles.ready()
await toggles.features.enable('reports', { user_roles: ['staff'] })

for (const role of ['staff', 'customer'])
  console.log(`${role}: ${toggles.explain('reports', { role }).reason}`)
await toggles.close()
