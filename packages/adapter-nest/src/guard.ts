import { STATUS_CODES } from 'node:http'
import { HttpException, UseGuards, type CanActivate, type ExecutionContext } from '@nestjs/common'
import { MetadataScanner } from '@nestjs/core'
import type { ToggleName, ToggleStatus } from '@togglery/core'
import { createGate, GateClosedError } from '@togglery/core/adapter'
import { requestOf, scopeOf } from './injection.js'
import { awaitedBy } from './scopes.js'

type Gate = ReturnType<typeof createGate>

/** Where `@UseGuards` keeps its list. */
const GUARDS = '__guards__'
const GATES = 'togglery:gates'

const listOf = <Item>(key: string, target: object) => (Reflect.getMetadata(key, target) ?? []) as Item[]

/** One guard for all gates. Controllers can inherit one handler, so it looks its gates up for each request. */
const toggleGuard: CanActivate = {
  async canActivate(context: ExecutionContext) {
    const request = requestOf(context)
    if (request) await awaitedBy.get(request)?.afterLogin(request)
    try {
      for (const target of [context.getClass(), context.getHandler()]) {
        for (const gate of listOf<Gate>(GATES, target)) await gate(scopeOf(request, '@RequireToggle()'))
      }
      return true
    } catch (cause) {
      if (!(cause instanceof GateClosedError)) throw cause
      const { status, message } = cause
      throw new HttpException({ message, statusCode: status }, status, { cause })
    }
  },
}

/**
 * Lets a request reach a controller or handler while the toggle matches `status`. It runs after all other guards, so
 * it knows the user. Otherwise it throws an `HttpException` with the HTTP status `abort`, whose `cause` is a
 * `GateClosedError`.
 *
 * @example
 * \@Get('billing')
 * \@RequireToggle('subscription', true, 403)
 * billing() {}
 */
export function RequireToggle(
  name: ToggleName,
  status: ToggleStatus = true,
  abort = 404,
): ClassDecorator & MethodDecorator {
  const gate = createGate(name, status, abort, STATUS_CODES)
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor) => {
    const gated = (descriptor?.value ?? target) as object
    // Decorators apply from the bottom up, and gates are asked from the top down.
    Reflect.defineMetadata(GATES, [gate, ...listOf<Gate>(GATES, gated)], gated)
    // Attached here and not only by the module, so that without the module the route fails instead of opening.
    if (listOf(GUARDS, gated).includes(toggleGuard)) return
    UseGuards(toggleGuard)(target, key as string, descriptor as PropertyDescriptor)
  }
}

/**
 * Nest runs global guards, then the controller's, then the handler's. So before it reads those lists, ours moves to
 * the end of the handler's.
 *
 * @param everywhere also on handlers without a gate
 */
export function guardLast(controller: { prototype: object }, everywhere: boolean): void {
  const others = (target: object) => listOf(GUARDS, target).filter((guard) => guard !== toggleGuard)
  const isGated = (target: object) => Reflect.hasMetadata(GATES, target)
  if (isGated(controller)) Reflect.defineMetadata(GUARDS, others(controller), controller)
  for (const name of new MetadataScanner().getAllMethodNames(controller.prototype)) {
    const handler = Reflect.get(controller.prototype, name) as object
    if (everywhere || isGated(controller) || isGated(handler)) {
      Reflect.defineMetadata(GUARDS, [...others(handler), toggleGuard], handler)
    }
  }
}
