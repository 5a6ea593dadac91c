interface Navigation {
  forbidden(): never
  notFound(): never
  unauthorized(): never
  unstable_rethrow: (error: unknown) => void
}

/**
 * Turbopack gives a route handler the server's build of this module only under the name without `.js`, which Node.js
 * cannot import. Loaded late, it lets the package load outside Next.js too, as in an application's unit tests.
 */
export const navigation = (): Promise<Navigation> => import('next/navigation')
