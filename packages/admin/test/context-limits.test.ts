import { LIMITS } from '@togglery/core'
import { describe, expect, test, vi } from 'vitest'
import { start } from './start.js'

const teams = (length) => Array.from({ length }, (_, id) => ({ type: 'team', id }))
const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth)
const wide = Object.fromEntries(Array.from({ length: 9000 }, (_, at) => [`k${at}`, 1]))

describe.each([
  ['POST /ofrep/v1/evaluate/flags', 'INVALID_CONTEXT'],
  ['POST /ofrep/v1/evaluate/flags/a', 'INVALID_CONTEXT'],
  ['POST /api/explain', 'LIMIT_EXCEEDED'],
  ['POST /api/features/a/explain', 'LIMIT_EXCEEDED'],
])('%s', (line, code) => {
  test.each([
    ['contextTextLength', { context: { targetingKey: 'x'.repeat(2_000_000) } }],
    ['contextTextLength', { context: { org: { name: 'x'.repeat(LIMITS.contextTextLength + 1) } } }],
    ['contextListLength', { context: { entities: teams(LIMITS.contextListLength + 1) } }],
    ['contextDepth', `{"context":{"a":${nested(100_000)}}}`],
    ['contextBytes', { context: wide }],
  ])('refuses a context over %s by name, before any check', async (limit, request) => {
    const { toggles, ask } = start()
    const check = vi.fn()
    toggles.setConditional('a', check)
    const { status, body } = await ask(line, request)
    expect([status, body.errorCode ?? body.code]).toEqual([400, code])
    expect(body.errorDetails ?? body.detail).toContain(limit)
    expect(check).not.toHaveBeenCalled()
  })

  test('takes one that is at the limits', async () => {
    const context = {
      text: '😀'.repeat(LIMITS.contextTextLength),
      entities: teams(LIMITS.contextListLength),
      deep: JSON.parse(nested(LIMITS.contextDepth)),
    }
    expect((await start({ toggles: { a: true } }).ask(line, { context })).status).toBe(200)
  })
})
