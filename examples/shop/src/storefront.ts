import { requireToggle } from '@togglery/adapter-express'
import { validateToggleRules } from '@togglery/core/node'
import { Router, type Request } from 'express'

const PRODUCTS = [
  { id: 'sunrise', name: 'Sunrise', notes: 'Light roast. Peach and jasmine.', price: 14, stars: 4.7 },
  { id: 'midday', name: 'Midday', notes: 'Medium roast. Caramel and hazelnut.', price: 12, stars: 4.5 },
  { id: 'midnight', name: 'Midnight', notes: 'Dark roast. Cocoa and black cherry.', price: 13, stars: 4.8 },
] as const

const productOf = (req: Request) => PRODUCTS.find(({ id }) => id === req.query.item) ?? PRODUCTS[0]

/** Midnight is left out on purpose: it is the bug that a release of `delivery_date` runs into. */
const DELIVERY_DAYS: Record<string, number> = { sunrise: 2, midday: 3 }

export class DeliveryError extends Error {}

function deliveryDays(req: Request): number {
  const { id, name } = productOf(req)
  const days = DELIVERY_DAYS[id]
  if (days === undefined) throw new DeliveryError(`The feature delivery_date knows no date for ${name}.`)
  return days
}

/** The pages that a customer sees. */
export const storefront = Router()

storefront.get('/', (req, res) => {
  // Asking for the variant is what enters this visitor into the experiment.
  res.render('home', { products: PRODUCTS, button: req.toggles.variant<string>('buy_button') })
})

storefront.get('/beta', requireToggle('beta_page'), (_req, res) => res.render('beta'))

storefront.get('/checkout', (req, res) => {
  if (req.toggles.isActive('delivery_date')) res.locals.days = deliveryDays(req)
  res.render('checkout', { product: productOf(req), errors: {}, form: {} })
})

storefront.post('/checkout', (req, res) => {
  const errors = validateToggleRules(req.body, { phone: 'required_if_feature:require_phone,on' })
  if (Object.keys(errors).length > 0) {
    return res.status(422).render('checkout', { product: productOf(req), errors, form: req.body ?? {} })
  }
  req.toggles.track('purchase')
  res.redirect(303, '/thanks')
})

storefront.get('/thanks', (_req, res) => res.render('thanks'))
