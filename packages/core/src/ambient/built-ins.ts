/** The part of `AsyncLocalStorage` that is used here. */
export interface LocalStorage<Entry> {
  getStore(): Entry | undefined
  run<Result, Args extends unknown[]>(entry: Entry, work: (...args: Args) => Result, ...args: Args): Result
  disable?(): void
}

interface BuiltIns {
  'node:async_hooks': {
    AsyncLocalStorage: new <Entry>() => LocalStorage<Entry>
    AsyncResource: new (type: string) => { runInAsyncScope<Result>(work: () => Result): Result }
  }
  'node:diagnostics_channel': { subscribe(channel: string, listener: (message: unknown) => void): void }
}

/** A module of Node.js, on a platform that has it. Not imported, so that core loads and bundles on any other too. */
export function builtIn<Name extends keyof BuiltIns>(name: Name): BuiltIns[Name] | undefined {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } }
  return process?.getBuiltinModule?.(name) as BuiltIns[Name] | undefined
}
