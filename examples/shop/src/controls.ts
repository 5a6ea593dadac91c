import { randomUUID } from 'node:crypto'
import { parseBoolean, type ToggleApi } from '@togglery/core'
import { Router, type Request } from 'express'
import { SIMULATED } from './shoppers.js'
import { TAG, type Simulation } from './simulation.js'
import { PERSONAS, remember } from './visitor.js'

const MOST_SWITCHES = 20

/** The page that a form came from, if it is one of ours. */
function back(req: Request): string {
  const path: unknown = req.body?.back
  return typeof path === 'string' && /^\/(?![/\\])\S*$/.test(path) ? path : '/'
}

/** The panel beside each page. A real shop would not let its visitors do any of this. */
export function controls(toggles: ToggleApi, simulation: Simulation): Router {
  const router = Router()

  router.post('/persona', (req, res) => {
    const persona = PERSONAS.find(({ id }) => id === req.body?.persona)
    if (persona) remember(res, 'persona', persona.id)
    res.redirect(303, back(req))
  })

  router.post('/visitor', (req, res) => {
    remember(res, 'visitor', randomUUID())
    res.redirect(303, back(req))
  })

  router.post('/switch', async (req, res) => {
    const { features } = req.toggles
    const { name, on } = req.body ?? {}
    const feature = await features.get(name)
    if (!feature) return res.status(404).type('text').send('There is no such feature.')
    const author = { actor: req.persona.label, reason: 'Switched in the shop' }
    if (parseBoolean(on)) {
      if (feature.killed) await features.revive(name, author)
      await features.enable(name, undefined, author)
    } else {
      await features.disable(name, author)
    }
    res.redirect(303, back(req))
  })

  router.post('/simulation', async (req, res) => {
    // From the socket and not from a header, so that the shoppers can only ever come here.
    await simulation.start(`http://127.0.0.1:${req.socket.localPort}`)
    res.redirect(303, `${back(req)}#panel`)
  })

  /** The parts of the panel that shoppers change. */
  async function progress() {
    // The shop stays open when the results cannot be read.
    const [experiment] = await toggles.analytics.experiment('buy_button').catch(() => [])
    const isSimulated = toggles.features.loaded('buy_button')?.feature.tags.includes(TAG)
    return { ...simulation.status(), experiment, isSimulated }
  }

  router.get('/simulation', async (_req, res) => res.render('progress', await progress()))

  router.use(async (req, res, next) => {
    if (req.visitorId.startsWith(SIMULATED)) return next()
    const switches = toggles.features
      .loaded()
      .map(({ feature }) => feature)
      .sort((a, b) => a.name.localeCompare(b.name))
      .slice(0, MOST_SWITCHES)
      .map((feature) => ({ feature, explanation: req.toggles.explain(feature.name) }))
    res.locals.panel = {
      personas: PERSONAS,
      persona: req.persona,
      switches,
      progress: await progress(),
      back: req.originalUrl,
    }
    next()
  })

  return router
}
