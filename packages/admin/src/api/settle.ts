import type { ToggleScope } from '@togglery/core'

const PATIENCE_MS = 5000

/** Awaits async conditionals, but not for ever: one that hangs is then explained as an error. */
export async function settled<Scope extends Pick<ToggleScope, 'settle'>>(
  scope: Scope,
  names?: string[],
): Promise<Scope> {
  let timer: ReturnType<typeof setTimeout> | undefined
  const patience = new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS)))
  await Promise.race([scope.settle(names), patience]).finally(() => clearTimeout(timer))
  return scope
}
