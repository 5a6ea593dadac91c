import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import type { AddressInfo } from 'node:net'
import { fileURLToPath } from 'node:url'
import { createToggleApi } from '@togglery/core'
import { knexDriver } from '@togglery/store-knex'
import { libsqlClient } from '@togglery/store-knex/libsql'
import { createShop } from './app.js'
import { seed } from './features.js'
import { Simulation } from './simulation.js'

const port = Number(process.env.PORT || 3000)
const file = process.env.SHOP_DB || fileURLToPath(new URL('../shop.db', import.meta.url))

async function start(): Promise<void> {
  if (!Number.isInteger(port) || port < 0 || port > 65535) {
    throw new Error(`PORT must be a number from 0 to 65535, not "${process.env.PORT}".`)
  }
  const knex = libsqlClient(file)
  const toggles = createToggleApi({
    drivers: { knex: knexDriver },
    providers: [{ driver: 'querystring' }, { driver: 'knex', knex, migrate: true }],
    analytics: { flush: 2 },
    failFast: true,
    timeout: 20,
  })
  await toggles.ready().catch((error: Error) => {
    throw new Error(`${error.message} The database is ${file}; SHOP_DB names another.`)
  })
  await seed(toggles)

  const token = randomBytes(18).toString('base64url')
  const simulation = new Simulation(toggles)
  const server = createShop(toggles, token, simulation).listen(port, '127.0.0.1')
  await once(server, 'listening').catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'EADDRINUSE' ? new Error(`Port ${port} is in use. Set PORT to another.`) : error
  })

  let stopping: Promise<void> | undefined
  const stop = async () => {
    await simulation.close()
    server.close().closeAllConnections()
    await toggles.close()
    await knex.destroy()
  }
  // Under npm, one Ctrl+C arrives twice.
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void (stopping ??= stop()))

  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
  console.log(`
Shop:       ${url}
Dashboard:  ${url}/admin/toggles/?token=${token}

Try this:
  1. Switch new_checkout on in the panel, and buy a coffee.
  2. Become the beta tester, and a Beta page appears.
  3. Override a toggle for one request: ${url}/checkout?feature=require_phone
  4. Open a second window and switch dark_mode: the first follows.
  5. In the dashboard, widen the free_shipping rollout, or undo a switch.
  6. Send simulated shoppers, and see one release reach 100% and another roll back.
  7. Stop with Ctrl+C and start again. Your switches are in ${file}
`)
}

await start().catch((error: Error) => {
  console.error(`The shop could not start. ${error.message}`)
  process.exit(1)
})
