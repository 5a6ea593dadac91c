// A process can hold several copies of core: ESM and CommonJS, or one in each bundle. These let them act as one.

/** Makes `instanceof` true for the instances of this class from any copy. A subclass of the user's is not affected. */
export function recogniseAcrossCopies(type: abstract new (...args: never[]) => object, name: string): void {
  const brand = Symbol.for(`togglery.${name}`)
  Object.defineProperty(type.prototype, brand, { value: true })
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      if (this !== type) return Function.prototype[Symbol.hasInstance].call(this, value)
      return typeof value === 'object' && value !== null && brand in value
    },
  })
}

/** The one value of that name in the process. Its shape must stay the same in every release. */
export function sharedByCopies<T>(name: string, create: () => T): T {
  const holder = globalThis as unknown as Record<symbol, T | undefined>
  return (holder[Symbol.for(`togglery.${name}`)] ??= create())
}
