import { describe, expect, test } from 'vitest'
import { digestOfHeld, Ledger } from './ledger.js'

const held = (description, grants = 0n) => [
  { feature: { name: 'beta', enabled: false, killed: false, description }, grants },
]
const storeAt = (id, grants = 0n) => ({ head: { id }, features: held(id, grants) })

/** Two writes of one process. The second also grants the witness. */
function ledgerWith(outcome, ...messages) {
  const ledger = new Ledger()
  const write = (id, parent, revision, granted, outcome) => {
    const [{ feature: after }] = held(id)
    const change = {
      id,
      parent,
      revision,
      reason: id,
      name: 'beta',
      from: 'beta',
      after,
      granted,
      revoked: 0n,
    }
    ledger.hear('writer', { type: 'proposed', reason: id, changes: [change] })
    ledger.hear('writer', { type: 'outcome', reason: id, outcome })
  }
  write('first', '', 1, 0n, 'acknowledged')
  write('second', 'first', 2, 128n, outcome)
  for (const [from, message] of messages) ledger.hear(from, message)
  return ledger
}

const served = (...state) => ['reader', { type: 'served', digest: digestOfHeld(held(...state)) }]
const lost = (to, revisions) => [to, { type: 'error', code: 'CHANGES_LOST', revisions }]
const [FIRST, SECOND] = [storeAt('first'), storeAt('second', 128n)]
const [LOSS, INVENTED] = ['no silent loss', 'no invented state']

describe("the soak's ledger", () => {
  test.each([
    ['states that existed', 'acknowledged', [served('first'), served('second', 128n)], SECOND, false],
    ['a loss that its writer was told of', 'acknowledged', [lost('writer', [2])], FIRST, true],
    [
      'a write that had nothing to change at its second try',
      'acknowledged',
      [['writer', { type: 'proposed', reason: 'second', changes: [] }]],
      FIRST,
      false,
    ],
    ['a write of unknown outcome that is stored', 'WRITE_OUTCOME_UNKNOWN', [], SECOND, false],
    ['a write of unknown outcome that is not', 'WRITE_OUTCOME_UNKNOWN', [], FIRST, false],
  ])('accepts %s', (_, outcome, messages, store, mayLose) => {
    expect(ledgerWith(outcome, ...messages).judge(store, mayLose)).toEqual([])
  })

  test.each([
    ['a silent loss', 'acknowledged', [], FIRST, true, LOSS],
    ['a loss that only another was told of', 'acknowledged', [lost('reader', [2])], FIRST, true, LOSS],
    ['a loss told by another revision', 'acknowledged', [lost('writer', [3])], FIRST, true, LOSS],
    ['a loss that no fault explains', 'acknowledged', [], FIRST, false, LOSS],
    ['a false alarm', 'acknowledged', [lost('reader', [2])], SECOND, false, LOSS],
    ['a feature served without its grants', 'acknowledged', [served('second')], SECOND, false, INVENTED],
    ['a store that lacks grants', 'acknowledged', [], storeAt('second'), false, INVENTED],
    ['a refused write that is stored', 'STORE_UNAVAILABLE', [], SECOND, false, INVENTED],
    ['a refused write that is served', 'STORE_UNAVAILABLE', [served('second', 128n)], FIRST, false, INVENTED],
  ])('finds %s', (_, outcome, messages, store, mayLose, promise) => {
    expect(ledgerWith(outcome, ...messages).judge(store, mayLose)).toMatchObject([{ promise }])
  })
})
