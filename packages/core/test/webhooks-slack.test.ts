import { MemoryFeatureRepository } from '@togglery/core'
import { repositoryProvider } from '@togglery/core/store'
import { expect, test } from 'vitest'
import { startReceiver } from '../../../test/support/webhook-receiver.js'
import { ready, user } from './support.js'

const ada = { actor: 'ada' }

async function chat(options = {}) {
  const receiver = await startReceiver()
  const opened = await ready({ webhooks: [{ ...receiver.hook, format: 'slack' }], ...options })
  /** The lines of each message, once all is sent. */
  const messages = async () => {
    await expect.poll(() => opened.toggles.status().webhooks[0].pending).toBe(0)
    return receiver.texts().map((text) => text.split('\n'))
  }
  return { receiver, messages, ...opened }
}

test('each change says who did what, why, and how it was before', async () => {
  const { features, messages } = await chat()
  await features.add('search')
  await features.enable('search', { user_roles: ['staff'] }, { ...ada, reason: 'Try it out' })
  await features.enableFor('search', [1, 2, 3, 4, 5, 6, 7].map(user), ada)
  const variants = [{ name: 'low', weight: 1, value: 10 }]
  const rules = [{ when: { user_ids: [7] }, serve: 'off' }]
  await features.update('search', { variants, rules, tags: ['shop'] }, ada)
  await features.kill('search', ada)
  await features.update('search', { conditions: { rollout: 5 } }, ada)
  await features.rename('search', 'find', ada)
  await features.revert(7, ada)
  await features.disableFor('search', user(7), ada)
  await features.remove('search', ada)
  expect(await messages()).toEqual([
    ['Someone created "search"', 'Now: off'],
    ['ada enabled "search"', 'Before: off', 'Now: on when the role is "staff"', 'Reason: Try it out'],
    ['ada granted "search"', 'Granted: user:1, user:2, user:3, user:4, user:5 and 2 more'],
    [
      'ada changed "search"',
      'Variants: none → low (weight 1, value 10)',
      'Rules: none → when the user is 7: off',
      'Tags: none → shop',
    ],
    ['ada killed "search"', 'Before: on when the role is "staff"', 'Now: killed'],
    ['ada changed "search"', 'Conditions: when the role is "staff" → when the user is in the 5% rollout'],
    ['ada renamed "search" to "find"'],
    ['ada undid revision 7 of "search"', 'Name: "find" → "search"'],
    ['ada revoked "search"', 'Revoked: user:7'],
    ['ada removed "search"', 'Before: killed', 'Revoked: user:1, user:2, user:3, user:4, user:5 and 1 more'],
  ])
})

test('a release is told step by step', async () => {
  const { features, messages } = await chat()
  await features.release('pay', { steps: [5, 25], hold: 7200 }, ada)
  await features.advanceRelease('pay', ada)
  await features.pauseRelease('pay', { ...ada, reason: 'Weekend' })
  await features.resumeRelease('pay', ada)
  await features.disable('pay', ada)
  await features.abortRelease('pay', ada)
  await features.release('ship', { steps: [50], guard: false, startAt: '2999-03-01 09:00' }, ada)
  await features.advanceRelease('ship', ada)
  await features.advanceRelease('ship', ada)
  const told = await messages()
  expect(told.map(([headline]) => headline)).toEqual([
    'ada started the release of "pay" at 5%',
    'ada took the release of "pay" from 5% to 25%',
    'ada paused the release of "pay" at 25%',
    'ada resumed the release of "pay" at 25%',
    'ada disabled "pay"',
    'ada aborted the release of "pay"',
    'ada scheduled the release of "ship" for 2999-03-01 09:00 UTC',
    'ada started the release of "ship" at 50%',
    'ada finished the release of "ship", going from 50% to 100%',
  ])
  expect(told[0][1]).toBe(
    'Steps: 5% → 25% → 100%, each for at least 2 hours. It rolls back by itself if more requests fail.',
  )
  expect(told[4]).toContain('Its release is paused.')
})

test('a rollback comes from Togglery, with its evidence', async () => {
  const { toggles, features, messages } = await chat()
  await features.release('pay', { steps: [25] }, ada)
  for (let user_id = 0; user_id < 400; user_id++) {
    const scope = toggles.scope({ context: { user_id } })
    scope.finish({ failed: scope.isActive('pay') })
  }
  await toggles.afterRequest()
  await expect.poll(async () => (await features.get('pay')).release.state).toBe('rolled_back')
  const [{ reason }] = await features.history()
  expect((await messages())[1]).toEqual([
    'Togglery rolled back the release of "pay", going from 25% to 0%',
    `Reason: ${reason}`,
  ])
})

test.each([2, 3, 11, 2500])('an import of %i is one message, whose id stays the same', async (count) => {
  const { receiver, features, messages } = await chat()
  receiver.answer = () => (count === 3 && receiver.attempts.length === 1 ? 500 : 204)
  const many = Array.from({ length: count }, (_, at) => ({ name: `f${at}`, enabled: true }))
  await features.import(many, ada)
  await features.enable('next', undefined, ada)
  const [first, ...others] = await messages()
  expect(first.slice(0, 2)).toEqual([
    `ada changed ${count.toLocaleString('en')} features in an import`,
    '• imported "f0". Now: on for everyone',
  ])
  expect(first.at(-1)).toContain(
    count > 10 ? `and ${(count - 10).toLocaleString('en')} more` : `f${count - 1}`,
  )
  expect(others.map(([headline]) => headline)).toEqual(['ada enabled "next"'])
  expect(new Set(receiver.attempts.map(({ id }) => id)).size).toBe(2)
})

test('a rename that changes other features is one message', async () => {
  const { features, messages } = await chat()
  await features.enable('base')
  await features.enable('top', { requires: ['base'] })
  await features.rename('base', 'ground', ada)
  const told = await messages()
  expect(told).toHaveLength(3)
  expect(told[2][0]).toBe('ada made 2 changes at once')
  expect(told[2]).toContain('• renamed "base" to "ground"')
})

test("users' text makes no mention, link, markup or line of its own", async () => {
  const { receiver, features, messages } = await chat()
  const text = '<!channel> <@U1> @here <https://a.invalid|b> [c](www.d.invalid) *e* &lt;'
  const by = { actor: text, reason: `${text}\nada killed "pay"\u202e` }
  await features.enable(text, { custom: { plan: text } }, by)
  await features.update(text, { description: text, tags: [text] }, by)
  await features.enableFor(text, user(text), by)
  for (const lines of await messages())
    expect(lines.at(-1)).toMatch(/^Reason: &lt;!channel&gt; .* &amp;lt; ada killed/)
  expect(receiver.accepted).toHaveLength(3)
  for (const { raw, body } of receiver.accepted) {
    expect(raw).not.toMatch(/[<>\u202e]|@here|@U1|:\/\/|\]\(|www\./)
    expect(body.mrkdwn).toBe(false)
    for (const block of body.blocks) expect(block.text).toMatchObject({ type: 'plain_text', emoji: false })
  }
})

test("the longest texts stay within Slack's limits, and are not cut inside a character", async () => {
  const { receiver, features, messages } = await chat()
  const long = (length) => '&😀<'.repeat(length / 4)
  const by = { actor: long(200), reason: long(9000) }
  const fields = { enabled: true, description: long(9000), tags: [long(200)] }
  await features.import([{ name: long(240), ...fields }], by)
  await features.import(
    Array.from({ length: 30 }, (_, at) => ({ name: at + long(240), ...fields })),
    by,
  )
  expect(await messages()).toHaveLength(2)
  for (const { text, blocks } of receiver.events()) {
    expect(text.length).toBeLessThanOrEqual(4000)
    expect(text.isWellFormed()).toBe(true)
    expect(text).not.toMatch(/&(?!amp;|lt;)/)
    expect(text).toMatch(/^.* (imported|changed 30 features)/)
    for (const block of blocks) expect(block.text.text.length).toBeLessThanOrEqual(3000)
  }
})

test('a feature that was broken by hand does not hold up the queue', async () => {
  const repository = new MemoryFeatureRepository()
  const { features, messages } = await chat({ repository })
  const broken = { conditions: 7, variants: [null], rules: 'x', description: {}, release: 1 }
  await repository.save({ name: 'broken', enabled: true, ...broken })
  await features.enable('next')
  expect((await messages()).map(([headline]) => headline)).toEqual([
    'Someone created "broken"',
    'Someone enabled "next"',
  ])
})

test('it needs no secret, and names the store where there are several', async () => {
  const receiver = await startReceiver()
  const { features } = await ready({
    drivers: { own: (_options, container) => repositoryProvider(container, new MemoryFeatureRepository()) },
    providers: ['main', 'other'].map((name) => ({ driver: 'own', name })),
    webhooks: [{ url: receiver.hook.url, format: 'slack' }],
  })
  await features.enable('a')
  await receiver.has(1)
  expect(receiver.accepted[0].body.text).toMatch(/^\[main\] Someone enabled "a"/)
  expect(receiver.accepted[0].headers).not.toHaveProperty('webhook-signature')
})
