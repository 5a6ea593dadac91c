import { Container, type Newable } from 'inversify'
import { ConfigurationError, messageOf, ToggleError } from '../errors.js'

type Class<T> = new (...services: never[]) => T

/** A class has a prototype that cannot be replaced; one compiled for older engines has methods on it. */
export function isClass<T>(value: Class<T> | ((...args: never[]) => T)): value is Class<T> {
  const prototype = Object.getOwnPropertyDescriptor(value, 'prototype')
  return prototype !== undefined && (!prototype.writable || 'resolve' in (prototype.value as object))
}

/** Builds a user's class with its services injected, or takes the binding that the application has for it. */
export function construct<T>(
  type: Class<T>,
  parent: Container,
  what: string,
  extras: [token: symbol, value: unknown][] = [],
): T {
  const container = new Container({ parent })
  for (const [token, value] of extras) container.bind(token).toConstantValue(value)
  try {
    if (!container.isBound(type as Newable<T>)) container.bind(type as Newable<T>).toSelf()
    return container.get(type as Newable<T>)
  } catch (error) {
    if (error instanceof ToggleError) throw error
    const problem = `${what} could not be built. Does each constructor parameter have an @inject that is bound? ${messageOf(error)}`
    throw new ConfigurationError('INVALID_CONFIGURATION', problem, { cause: error })
  }
}
