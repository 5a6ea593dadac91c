import { randomUUID } from 'node:crypto'
import type { RequestHandler, Response } from 'express'

export interface Persona {
  id: string
  label: string
  role?: string
}

const GUEST: Persona = { id: 'guest', label: 'Guest' }

export const PERSONAS: Persona[] = [
  GUEST,
  { id: 'customer', label: 'Customer', role: 'customer' },
  { id: 'tester', label: 'Beta tester', role: 'beta' },
  { id: 'staff', label: 'Staff member', role: 'staff' },
]

declare module 'express-serve-static-core' {
  interface Request {
    persona: Persona
    visitorId: string
  }
}

export function remember(res: Response, name: 'persona' | 'visitor', value: string): string {
  res.cookie(`shop_${name}`, value, { httpOnly: true, sameSite: 'lax' })
  return value
}

/** Stands in for a login: the visitor picks a persona, and a cookie keeps it. */
export const identify: RequestHandler = (req, res, next) => {
  const cookie = (name: string) =>
    new RegExp(`(?:^|; )shop_${name}=([\\w-]{1,64})(?:;|$)`).exec(req.headers.cookie ?? '')?.[1]
  req.persona = PERSONAS.find(({ id }) => id === cookie('persona')) ?? GUEST
  req.visitorId = cookie('visitor') ?? remember(res, 'visitor', randomUUID())
  next()
}
