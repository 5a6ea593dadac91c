import { TOKENS, type DriverRegistry, type TogglePlugin } from '@togglery/core'
import { redisDriver } from './driver.js'

/** Adds the `redis` driver. `loadToggleApi` finds it by itself; otherwise list it under `plugins`. */
export const redisPlugin: TogglePlugin = {
  name: '@togglery/store-redis',
  register(container) {
    container.get<DriverRegistry>(TOKENS.DriverRegistry).register('redis', redisDriver)
  },
}

export default redisPlugin
