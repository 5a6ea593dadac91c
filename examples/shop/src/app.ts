import { fileURLToPath } from 'node:url'
import { GateClosedError, mountAdmin, toggleMiddleware, togglesEndpoint } from '@togglery/adapter-express'
import { bearerToken, createAdmin } from '@togglery/admin'
import type { ToggleApi } from '@togglery/core'
import express, { type ErrorRequestHandler, type Express } from 'express'
import { controls } from './controls.js'
import { contentSecurityPolicy, localOnly } from './security.js'
import type { Simulation } from './simulation.js'
import { DeliveryError, storefront } from './storefront.js'
import { identify } from './visitor.js'

const folder = (path: string, base = import.meta.url) => fileURLToPath(new URL(path, base))

const errorPages: ErrorRequestHandler = (error, _req, res, next) => {
  if (error instanceof GateClosedError) res.status(error.status).render('closed')
  else if (error instanceof DeliveryError) res.status(500).render('failed', { message: error.message })
  else next(error)
}

export function createShop(toggles: ToggleApi, adminToken: string, simulation: Simulation): Express {
  const app = express()
  app.set('view engine', 'ejs').set('views', folder('../views'))
  app.use(localOnly)

  const authorize = bearerToken(adminToken, { actor: 'Shop owner' })
  app.use('/admin/toggles', mountAdmin(createAdmin(toggles, { authorize })))

  app.use(express.static(folder('../public')))
  app.use('/client', express.static(folder('.', import.meta.resolve('@togglery/client'))))

  app.use(
    toggleMiddleware(toggles, {
      context: ({ persona, visitorId }) => ({
        user_id: persona.role && persona.id,
        role: persona.role,
        visitor_id: visitorId,
      }),
      expose: ['dark_mode'],
    }),
  )
  app.use(identify, contentSecurityPolicy, express.urlencoded())
  app.get('/toggles.json', togglesEndpoint())
  app.use(controls(toggles, simulation), storefront)
  app.use(errorPages)
  return app
}
