// What this package uses of Next.js, which the repository does not install. test/stacks/next checks the sources
// against the real types.

declare module 'next/headers.js' {
  interface Cookies {
    get(name: string): { name: string; value: string } | undefined
    getAll(): { name: string; value: string }[]
    has(name: string): boolean
    set(cookie: { name: string; value: string }): unknown
  }
  export function cookies(): Promise<Cookies>
  export function headers(): Promise<Headers>
}

declare module 'next/navigation' {
  export function forbidden(): never
  export function notFound(): never
  export function unauthorized(): never
  export function unstable_rethrow(error: unknown): void
}

declare module 'next/server.js' {
  export function after(task: () => unknown): void
  export function connection(): Promise<void>
  export class NextResponse extends Response {
    static next(init?: { request: { headers: Headers } }): NextResponse
    readonly cookies: { set(cookie: { name: string; value: string }): unknown }
  }
}
