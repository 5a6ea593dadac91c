import { expect, onTestFinished, test } from 'vitest'
import { startExample } from '../../../test/support/example-process.ts'

test('each link that the example prints shows another answer', async () => {
  const example = await startExample('koa', /toggles\.json\S+\n/, { FEATURE_SHOUT: '' })
  onTestFinished(async () => void (await example.stop()))
  const answers = []
  for (const link of example.output().match(/http:\S+/g)) {
    const response = await fetch(link)
    answers.push(response.ok ? await response.json() : response.status)
  }
  expect(answers).toMatchObject([
    { greeting: 'Hello.' },
    { greeting: 'HELLO!' },
    403,
    { report: 'All is well.' },
    { shout: { is_active: true } },
  ])
})
