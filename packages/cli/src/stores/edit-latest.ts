import type { Feature, Features } from '@togglery/core'
import { codeOf } from '../command-error.js'

const ATTEMPTS = 5

/** For a write that builds on what is stored: it starts over if someone else got in between. */
export async function editLatest<T>(
  features: Features,
  name: string,
  write: (before: Feature | undefined, ifRevision: number | undefined) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const before = await features.get(name)
    try {
      return await write(before, before?.revision)
    } catch (error) {
      if (codeOf(error) !== 'REVISION_CONFLICT' || attempt === ATTEMPTS) throw error
    }
  }
}
