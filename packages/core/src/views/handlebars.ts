import type { ToggleStatus } from '../features/names.js'
import type { EntityLike } from '../context/entity.js'
import { ConfigurationError, InvalidInputError } from '../errors.js'
import type { ViewHelpers } from './view-helpers.js'

/** The last argument of every Handlebars helper. */
interface HelperOptions {
  name: string
  hash: { nonce?: string }
  data?: { root?: Partial<ViewHelpers> }
  fn?: (context: unknown) => string
  inverse?: (context: unknown) => string
}

function unpack(args: unknown[], needed: number, usage: string) {
  const options = args.pop() as HelperOptions
  if (args.length < needed)
    throw new InvalidInputError('INVALID_INPUT', `An argument is missing. Write ${usage}.`)
  const locals = options.data?.root
  if (typeof locals?.featureToggle !== 'function') {
    throw new ConfigurationError(
      'INVALID_CONFIGURATION',
      `The helper ${options.name} found no toggles. Render behind toggleMiddleware, with res.locals or ctx.state in the template's data.`,
    )
  }
  return { options, locals: locals as ViewHelpers }
}

/** As a block it renders one of its two parts; inside another helper it is a boolean. */
function branch(context: unknown, { fn, inverse }: HelperOptions, holds: boolean): string | boolean {
  return fn && inverse ? (holds ? fn : inverse)(context) : holds
}

/**
 * The view helpers for Handlebars. Register them once; each render uses its own request.
 *
 * @example
 * Handlebars.registerHelper(handlebarsHelpers)
 * // {{#featureToggle "new_checkout"}} new {{else}} old {{/featureToggle}}
 */
export const handlebarsHelpers = {
  featureToggle(this: unknown, ...args: unknown[]): string | boolean {
    const { options, locals } = unpack(args, 1, '{{#featureToggle "name"}}')
    return branch(this, options, locals.featureToggle(args[0] as string, args[1] as ToggleStatus | undefined))
  },
  featureFor(this: unknown, ...args: unknown[]): string | boolean {
    const { options, locals } = unpack(args, 2, '{{#featureFor "name" entity}}')
    return branch(this, options, locals.featureFor(args[0] as string, args[1] as EntityLike))
  },
  togglesScript(...args: unknown[]): { toHTML(): string; toString(): string } {
    const { options, locals } = unpack(args, 0, '{{togglesScript}}')
    const html = locals.togglesScript({ nonce: options.hash.nonce })
    // The shape of Handlebars.SafeString.
    return { toHTML: () => html, toString: () => html }
  },
}
