import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { startExample } from '../../../test/support/example-process.ts'

/**
 * Starts the built shop on a free port. Without `database` it gets a new one, which `stop` removes.
 *
 * Its pages mark what tests look for: `#sale-banner`, `#beta-link`, `[data-checkout=new|classic]` on /checkout, and
 * `[data-feature=NAME][data-active=true|false]` for each stored feature.
 */
export async function startShop({ database = '', env = {} } = {}) {
  const folder = database ? undefined : mkdtempSync(join(tmpdir(), 'togglery-shop-'))
  const SHOP_DB = folder ? join(folder, 'shop.db') : database
  const clean = () => folder && rmSync(folder, { recursive: true, force: true })
  const shop = await startExample('shop', /Your switches are in/, { SHOP_DB, ...env }).catch((error) => {
    clean()
    throw error
  })
  return {
    ...shop,
    /** The printed link, which logs in. */
    dashboardUrl: /http:\S+\/admin\/toggles\S*/.exec(shop.output())?.[0] as string,
    stop: (signal?: NodeJS.Signals) => shop.stop(signal).finally(clean),
  }
}
