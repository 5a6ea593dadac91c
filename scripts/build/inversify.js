// What `inversify` means inside core's bundle. A container reads private fields of its parent, so both must come from
// one copy of inversify: under an application's container, ours is built by the application's class.
import { Container as BundledContainer } from 'inversify'

/** Inversify's own class, below any subclass, whose constructor may take other arguments. */
function classOf(container) {
  let prototype = Object.getPrototypeOf(container)
  while (Object.getPrototypeOf(prototype)?.bind) prototype = Object.getPrototypeOf(prototype)
  return prototype.constructor
}

export function Container(options) {
  const Class = typeof options?.parent?.isBound === 'function' ? classOf(options.parent) : BundledContainer
  return new Class(options)
}
