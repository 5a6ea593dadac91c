import type { Change } from '@togglery/core/store'
import { randomUUID } from 'node:crypto'
import type { AttachedApis } from '../connection/attached-apis.js'

export const LONGEST_TURN_MS = 2500
/** How many commits in a row a writer loses before it asks for a turn. */
const LOSSES = { kill: 1, other: 3 }

/**
 * A writer that is slow or far away would lose every race against a steady one nearby. So one that keeps losing asks
 * for a turn, during which the others wait. A kill waits for no one's turn, and takes it over.
 */
export class Turns {
  private readonly writer = randomUUID()
  private losses = 0

  constructor(private readonly apis: AttachedApis) {}

  /** For the script: the writer, the length of the turn that it wants if it loses, and 1 for a kill. */
  argsFor(changes: readonly Change[]): (string | number)[] {
    const kill = changes.some(({ entry }) => entry.action === 'kill')
    const due = this.losses >= (kill ? LOSSES.kill : LOSSES.other)
    const length = Math.ceil(Math.min(this.apis.shortestTimeout / 2, LONGEST_TURN_MS))
    return [this.writer, due ? length : 0, Number(kill)]
  }

  note(won: boolean): void {
    this.losses = won ? 0 : this.losses + 1
  }
}
