import { randomBytes } from 'node:crypto'
import type { RequestHandler } from 'express'

const LOOPBACK = ['localhost', '127.0.0.1', '[::1]']

/** Anyone at this machine may switch features, but no other site in their browser may do it for them. */
export const localOnly: RequestHandler = (req, res, next) => {
  const { origin, host } = req.headers
  const crossSite = req.method === 'POST' && origin !== undefined && origin !== `http://${host}`
  if (LOOPBACK.includes(req.hostname) && !crossSite) return next()
  res.status(403).type('text').send('This demo answers only its own pages, on localhost.')
}

/** A strict policy, under which `togglesScript` runs by its nonce. */
export const contentSecurityPolicy: RequestHandler = (_req, res, next) => {
  const nonce = (res.locals.nonce = randomBytes(16).toString('base64'))
  res.set(
    'Content-Security-Policy',
    `default-src 'self'; script-src 'self' 'nonce-${nonce}'; frame-ancestors 'none'`,
  )
  next()
}
