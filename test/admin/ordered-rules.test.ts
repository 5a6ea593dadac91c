import { describe, expect, test } from 'vitest'
import { hasBrowser } from '../support/browser.js'
import { expectAccessible } from './accessible.js'
import { newToggles, serveAdmin, useBrowser } from './dashboard.js'

const VARIANTS = [
  { name: 'none', weight: 0, value: 0 },
  { name: 'low', weight: 1, value: 10 },
  { name: 'high', weight: 0, value: 100 },
]
const splitOf = (low, high) => [
  { variant: 'low', weight: low },
  { variant: 'high', weight: high },
]
const RULES = [
  { when: { custom: { suspended: true } }, serve: 'off' },
  { when: { user_roles: ['staff'] }, serve: { variant: 'high' } },
  { when: { custom: { plan: { is: ['pro'] } } }, serve: { split: splitOf(1, 3) } },
]
const LIMIT = { variants: VARIANTS, rules: RULES, offVariant: 'none' }

describe.runIf(hasBrowser)("a feature's targeting", () => {
  const open = useBrowser()

  async function start(fields = {}, device = {}) {
    const toggles = newToggles({ toggles: { other: true } })
    await toggles.features.create('a', { enabled: true, ...fields })
    const actions = await open(`${await serveAdmin(toggles)}/#/feature?name=a`, device)
    const rule = (number) => actions.field(`Rule ${number}`)
    return { toggles, stored: () => toggles.features.get('a'), rule, ...actions }
  }

  test('ordered rules are added, moved by keyboard and removed, read in words, and undone', async () => {
    const { page, card, field, button, click, addRule, follow, save, sees, stored, rule } = await start({
      variants: VARIANTS,
    })
    await button('Add an ordered rule').waitFor()
    expect(await card('Ordered rules').count()).toBe(0)
    await click('Add an ordered rule')
    await page.keyboard.press('Enter')
    await click(/^Attributes/, rule(1))
    await page.keyboard.type('plan')
    await field('Value').pressSequentially('pro\n')
    await field('They get').selectOption('A split between variants')
    await field('Weight of none').fill('0')
    await field('Weight of high').fill('3')
    await click('Add an ordered rule')
    await click('Add a condition', rule(2))
    await click(/^Roles/, rule(2))
    await page.keyboard.type('staff\n')
    await field('They get', rule(2)).selectOption('Variant high')
    await button('Move rule 2 up').press('Enter')
    await click('Add an ordered rule')
    await addRule('Attributes', rule(3))
    await page.keyboard.type('suspended')
    await field('Comparison', rule(3)).selectOption('is exactly')
    await field('Value', rule(3)).fill('true')
    await field('They get', rule(3)).selectOption('Off')
    await button('Move rule 3 up').focus()
    for (const place of [2, 1, 1]) {
      await page.keyboard.press('Enter')
      await sees(`It is now rule ${place} of 3.`)
    }
    await follow('Variants')
    await field('Variant while off').selectOption('none')
    await save()
    expect(await stored()).toMatchObject(LIMIT)
    await sees('On, unless an ordered rule says off')

    await follow('Targeting')
    for (let left = 3; left > 0; left--) await click('Remove rule 1')
    expect(await page.evaluate(() => document.activeElement.textContent)).toBe('Add an ordered rule')
    await save()
    expect((await stored()).rules).toBeUndefined()
    await click('Undo')
    await expect.poll(async () => (await stored()).rules).toEqual(RULES)
    await follow('History')
    await sees('Removed: 2. Variant high when the role is staff')
    await sees('Variant while off')
    await follow('All features')
    await sees('1. Off when suspended is true')
    await sees('3. A split of 25% low and 75% high when plan is pro')
  })

  test('the history shows a new order, and a change from strict equality to "is"', async () => {
    const { toggles, follow, sees } = await start({ ...LIMIT, conditions: { custom: { org: 42 } } })
    await toggles.features.update('a', {
      rules: RULES.toReversed(),
      conditions: { custom: { org: { is: 42 } } },
    })
    await follow('History')
    for (const text of ['Added: 3. Off when', 'Removed: org is exactly 42', 'Added: org is 42'])
      await sees(text)
  })

  test('an edit keeps strict rules strict, and all that the form does not show', async () => {
    const rollout = { percentage: 20, by: ['user_id', 'visitor_id'], seed: '', hash: 'unleash' }
    const custom = {
      plan: 'pro',
      note: '',
      org: { in: [42] },
      email: { ends_with: '@example.com', ignore_case: true },
      groups: { some: { is: 'qa', ignore_case: false }, exists: true },
    }
    const conditions = { custom, rollout, requires: [{ name: 'other', variant: 'green' }, 'other'] }
    const ruleOf = (...weights) => ({
      when: { user_roles: ['staff'] },
      serve: { split: splitOf(...weights), by: ['org', 'user_id'], hash: 'flagd' },
    })
    const { toggles, page, card, field, save, stored, rule } = await start({
      variants: VARIANTS,
      conditions,
      rules: [ruleOf(1, 1)],
    })
    const { rules } = await toggles.features.update('a', { rules: [ruleOf(51, 49)] })
    expect(rules[0].serve.layout).toBeDefined()
    await page.reload()
    await field('Value', card('Conditions')).first().fill('team')
    await field('Rollout in percent').fill('30')
    await field('Roles', rule(1)).pressSequentially('owner\n')
    await save()
    const after = await stored()
    expect([after.conditions, after.rules]).toEqual([
      { ...conditions, custom: { ...custom, plan: 'team' }, rollout: { ...rollout, percentage: 30 } },
      [{ ...rules[0], when: { user_roles: ['staff', 'owner'] } }],
    ])
  })

  test("a renamed variant takes its rules along, also by way of a blank and of another's name", async () => {
    const { toggles, field, follow, save, stored } = await start(LIMIT)
    const values = () =>
      Array.from({ length: 50 }, (_, user_id) =>
        [{ plan: 'pro' }, { role: 'staff' }, { suspended: true }].map((context) =>
          toggles.value('a', -1, { user_id, ...context }),
        ),
      )
    const before = values()
    await follow('Variants')
    await field('Name of variant 1').fill('zero')
    await field('Name of variant 3').clear()
    await field('Name of variant 3').pressSequentially('lower')
    await save()
    expect(await stored()).toMatchObject({
      offVariant: 'zero',
      rules: [
        {},
        { serve: { variant: 'lower' } },
        { serve: { split: [{ variant: 'low' }, { variant: 'lower' }] } },
      ],
    })
    expect(values()).toEqual(before)
  })

  test('a new rule without variants switches no one off until it is told to', async () => {
    const { click, field } = await start({})
    await click('Add an ordered rule')
    expect(await field('They get').inputValue()).toBe('on')
  })

  test('a variant of another feature can be required', async () => {
    const { card, field, click, addRule, save, sees, stored } = await start()
    await addRule('Requires')
    await click('Require a variant')
    await field('Required feature').fill('other')
    await field('Required variants').pressSequentially('green,blue\n')
    await save()
    expect((await stored()).conditions).toEqual({ requires: [{ name: 'other', variant: ['green', 'blue'] }] })
    await sees('Fails: other serves green or blue', card('Try a user'))
  })

  test('a blank row or an empty alternative is not saved, from any tab', async () => {
    const { page, field, click, addRule, follow, sees, stored, rule } = await start()
    const edits = [
      async () => {
        await addRule('Any of')
        await addRule('Roles', field('Alternative 1'))
        await page.keyboard.type('staff\n')
      },
      async () => {
        await addRule('Attributes')
        await page.keyboard.type('email')
        await field('Comparison').selectOption('matches')
      },
      async () => {
        await click('Add an ordered rule')
        await addRule('Roles', rule(1))
      },
    ]
    for (const edit of edits) {
      await follow('Targeting')
      await edit()
      await follow('Settings')
      await field('Tags').waitFor()
      await click('Save')
      await sees('A condition is not finished')
      await click('Discard')
    }
    expect((await stored()).revision).toBe(1)
  })

  test('a new rule is for everyone else, and stops a save where it hides another', async () => {
    const { page, card, click, save, sees, stored } = await start({ variants: VARIANTS, rules: [RULES[1]] })
    await click('Add an ordered rule')
    await sees('Rule 2 serves: Variant none', card('Try a user'))
    await click('Move rule 2 up')
    await click('Save')
    await sees('Rule 1 matches everyone, so no later rule is reached', page.getByRole('form'))
    expect(await page.getByText('is not finished').count()).toBe(0)
    expect((await stored()).revision).toBe(1)
    await click('Move rule 1 down')
    await save()
    expect((await stored()).rules).toEqual([RULES[1], { when: {}, serve: { variant: 'none' } }])
  })

  test.each([
    [{ variant: 'low' }, 'These weights are not used', 'The new weights move no one', 0],
    ['off', 'only for users with a grant', 'move only users with a grant', 0],
    ['on', 'only for users to whom no ordered rule', 'a variant or off, about 25 in 100', 25],
  ])('it says whom the weights reach when everyone else gets %j', async (serve, onTab, onBar, percent) => {
    const { toggles, page, card, field, follow, save, sees } = await start({
      variants: ['low', 'high'].map((name) => ({ name, weight: 1 })),
      rules: [RULES[1], { when: {}, serve }],
    })
    const answers = () =>
      Array.from({ length: 4000 }, (_, user_id) => toggles.variant('a', { user_id })?.name)
    const before = answers()
    await follow('Variants')
    await sees(onTab, card('Variants'))
    await field('Weight of variant 1').fill('3')
    await sees(onBar, page.getByRole('form'))
    await save()
    const moved = answers().filter((name, id) => name !== before[id]).length
    expect(Math.abs(moved / 40 - percent)).toBeLessThanOrEqual(percent / 10)
  })

  test('on a phone, values have a label and the save bar leaves the field in view', async () => {
    const { page, field, follow, sees } = await start(LIMIT, { viewport: { width: 375, height: 750 } })
    await follow('Variants')
    await sees('Value', field('Value of variant 1').locator('..'))
    const weight = field('Weight of variant 3')
    await weight.focus()
    await weight.evaluate((input) => scrollBy(0, input.getBoundingClientRect().bottom - innerHeight + 20))
    await page.keyboard.type('1')
    await sees('will change variant')
    const gap = async () => {
      const [input, bar] = [await weight.boundingBox(), await page.getByRole('form').boundingBox()]
      return bar.y - input.y - input.height
    }
    await expect.poll(gap).toBeGreaterThanOrEqual(0)
  })

  test.each([[[]], [RULES]])('"Try a user" does not call a feature on that is off: %#', async (rules) => {
    const { card, sees } = await start({ enabled: false, variants: VARIANTS, rules })
    await sees('Once switched on, they get it')
    await sees('They get the variant low.')
    expect(await card('Try a user').innerText()).not.toMatch(/It is (switched )?on/)
  })

  test('it says how many users an edit moves, and that many move', async () => {
    const variants = ['low', 'high'].map((name) => ({ name, weight: 50 }))
    const { toggles, page, card, field, follow, save, sees } = await start({
      variants,
      conditions: { rollout: 20 },
      rules: [{ when: { user_roles: ['staff'] }, serve: { split: splitOf(1, 1) } }],
    })
    const answers = (role) =>
      Array.from({ length: 4000 }, (_, user_id) => toggles.variant('a', { user_id, role })?.name)
    async function expectMoved(words, percent, role?, differ = (was, is) => was !== is) {
      await sees(words, page.getByRole('form'))
      const before = answers(role)
      await save()
      const moved = answers(role).filter((name, id) => differ(before[id], name)).length
      expect(Math.abs(moved / 40 - percent)).toBeLessThan(2.5)
    }
    await field('Rollout in percent').fill('35')
    await expectMoved('about 15 in 100 will join it', 15)
    await card('Rollout').getByText('How users are picked').click()
    await field('Seed', card('Rollout')).fill('again')
    await sees(/Variants are drawn anew: .* about 50 in 100/)
    await field('Rollout in percent').fill('20')
    await expectMoved('about 41 in 100 will change sides', 41, undefined, (was, is) => !was !== !is)
    await field('Rollout in percent').fill('100')
    await save()
    await field('Weight of high').fill('3')
    await expectMoved('Rule 1: The new weights give about 25 in 100 users', 25, 'staff')
    await follow('Variants')
    await field('Weight of variant 1').fill('51')
    await expectMoved('no ordered rule serves a variant or off, fewer than 1 in 100 will change', 0.5)
  })

  test.each([
    ['light, on a desktop', { colorScheme: 'light' }],
    ['dark, on a phone', { colorScheme: 'dark', viewport: { width: 360, height: 740 } }],
  ])('"Try a user" shows the rule, the value and warnings, and axe is clean: %s', async (_name, device) => {
    const custom = {
      'app.version': '2',
      tags: { some: { starts_with: 'a' } },
      since: { before: '2030-01-01' },
      id: { exists: false },
    }
    const rules = [
      ...RULES,
      { when: { custom, requires: [{ name: 'other', variant: 'green' }] }, serve: 'on' },
    ]
    const { page, card, field, click, sees } = await start({ ...LIMIT, rules }, device)
    const tried = card('Try a user')
    await sees('No ordered rule matches.', tried)
    await tried.getByText('Rule 4 does not match').click()
    await sees('Fails: app.version is "2"', tried)
    await field('Roles', tried).fill('staff')
    await sees('Rule 2 serves: Variant high', tried)
    await sees('The value is 100.', tried)
    await click('Add an attribute')
    await field('Attribute 1').fill('suspended')
    await field('Value 1').fill('true')
    await sees('Rule 1 serves: Off', tried)
    await sees('While it is off, they get the variant none. The value is 0.', tried)
    await field('Value 1').fill('"true"')
    await sees('missed only by its type', tried)
    await field('Weight of low').fill('2')
    await sees('about 15 in 100')
    await expectAccessible(page, 'ordered rules')
  })
})
