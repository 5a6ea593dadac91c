import { describe, expect, test } from 'vitest'
import { hasBrowser } from '../support/browser.js'
import { newToggles, serveAdmin, useBrowser } from './dashboard.js'

describe.runIf(hasBrowser)("a feature's page", () => {
  const open = useBrowser()

  async function start(fields = {}) {
    const toggles = newToggles({ toggles: { other: true } })
    await toggles.features.create('a', fields)
    const actions = await open(`${await serveAdmin(toggles)}/#/feature?name=a`)
    return { toggles, stored: () => toggles.features.get('a'), ...actions }
  }

  test('the form writes every kind of condition', async () => {
    const { page, card, field, click, addRule, save, stored } = await start()
    const type = (text) => page.keyboard.type(text)
    for (const [kind, text] of [
      ['Roles', 'staff,beta\n'],
      ['Users', '361543889154473984\n'],
      ['Environments', 'production\n'],
      ['Requires', 'other\n'],
      ['Attributes', 'age'],
    ]) {
      await addRule(kind)
      await type(text)
    }
    await field('Comparison').selectOption('gte')
    await field('Value').fill('18')
    await click('Add an attribute test')
    await field('Attribute').last().fill('zip')
    await field('Comparison').last().selectOption('in')
    await field('Value').last().pressSequentially('007,"10",11,true\n')
    await addRule('From')
    await field('From').fill('2030-01-01')
    await addRule('Until')
    await field('Until').fill('2030-02-01')
    await field('Until: time (optional)').fill('17:00')
    await addRule('Any of')
    await addRule('Roles', field('Alternative 1'))
    await type('owner\n')
    await addRule('Rollout', field('Alternative 2'))
    await addRule('All of')
    await addRule('Users', field('Group 1'))
    await type('7\n')
    await addRule('Except')
    await addRule('Roles', page.locator('[data-kind=not]'))
    await type('banned\n')
    await field('Rollout in percent', card('Rollout')).fill('0.125')
    await card('Rollout').getByText('How users are picked').click()
    await field('Pick by attribute', card('Rollout')).fill('team_id')
    await save()

    expect((await stored()).conditions).toEqual({
      user_roles: ['staff', 'beta'],
      user_ids: ['361543889154473984'],
      environments: ['production'],
      requires: ['other'],
      custom: { age: { gte: 18 }, zip: { in: ['007', '10', 11, true] } },
      start_date: '2030-01-01',
      end_date: '2030-02-01 17:00',
      any: [{ user_roles: ['owner'] }, { rollout: 50 }],
      all: [{ user_ids: ['7'] }],
      not: { user_roles: ['banned'] },
      rollout: { percentage: 0.125, by: 'team_id' },
    })
  })

  test('editing one rule leaves the others exactly as they were', async () => {
    const conditions = {
      user_ids: [7, '8'],
      start_date: '2030-01-01T09:00:30+02:00',
      custom: { a: '1', b: null, c: { contains: 'x, y' } },
    }
    const { field, save, stored } = await start({ conditions })
    await field('Value').nth(1).fill('false')
    await save()
    expect((await stored()).conditions).toEqual({ ...conditions, custom: { ...conditions.custom, b: false } })
  })

  test('faulty JSON and unfinished rules are not saved, and what was typed stays', async () => {
    const { page, card, field, click, sees, addRule, save, stored } = await start()
    await addRule('Roles')
    await click('Save')
    expect(await page.evaluate(() => document.activeElement.ariaLabel)).toBe('Roles')
    await click('JSON', card('Conditions'))
    const json = field('The conditions as JSON')
    await json.fill('{"user_ids": [361543889154473984]}')
    await sees('Put it in quotes')
    await json.fill('{"user_role": ["staff"]}')
    await click('Save')
    await sees('Did you mean "user_roles"?', page.getByRole('alert'))
    expect([await json.inputValue(), (await stored()).revision]).toEqual(['{"user_role": ["staff"]}', 1])
    await json.fill('{"user_roles": ["staff"]}')
    await save()
    expect((await stored()).conditions).toEqual({ user_roles: ['staff'] })
  })

  test('the switch does not release to everyone while narrower rules are still unsaved', async () => {
    const { page, click, sees, stored } = await start()
    await click('5%')
    await page.getByRole('switch').click()
    await sees('Save or discard your changes')
    expect((await stored()).enabled).toBe(false)
  })

  test('an unsaved edit can be tried, here and in the playground, and nothing is counted', async () => {
    const { toggles, page, field, addRule, sees, go } = await start({ enabled: true })
    await field('Roles').fill('customer')
    await sees('On for this user')
    await addRule('Roles')
    await page.keyboard.type('staff\n')
    await sees('Off for this user')
    await sees('It is customer.')
    await go('#/playground')
    await sees('Fails: the role is staff')
    await field('Version to use').selectOption('')
    await sees('It is on for everyone.')
    expect(await toggles.analytics.usage()).toEqual([])
  })

  test("another editor's change to the same field must be settled, and one to another field is kept", async () => {
    const { toggles, page, button, click, sees, save, stored } = await start({ enabled: true })
    await click('50%')
    await toggles.features.update('a', { description: 'Theirs' })
    await sees('Theirs')
    expect(await button('Save').isEnabled()).toBe(true)
    await toggles.features.update('a', { conditions: { rollout: 10 } })
    await sees('the user is in the 10% rollout', page.getByRole('alert'))
    expect(await button('Save').isEnabled()).toBe(false)
    await click('Keep mine')
    await save()
    expect(await stored()).toMatchObject({ description: 'Theirs', conditions: { rollout: 50 } })
  })

  test('a page that has not heard of a change cannot overwrite it', async () => {
    const { toggles, page, click, sees, stored } = await start()
    await page.route('**/api/events', (route) => route.abort())
    await page.reload()
    await click('50%')
    await toggles.features.update('a', { conditions: { rollout: 10 } })
    await page.getByRole('form').evaluate((form) => form.requestSubmit())
    await sees('Someone else changed this')
    expect((await stored()).conditions).toEqual({ rollout: 10 })
  })

  test('grants are pasted, searched, revoked and restored', async () => {
    const { toggles, page, field, click, confirm, sees } = await start()
    await click('Add grants')
    await field('IDs').fill(`${Array.from({ length: 500 }, (_, id) => id).join('\r\n')}\n\n7, x\t`)
    await confirm('Grant')
    await page.getByRole('searchbox', { name: 'Search 501 grants' }).fill('499')
    await click('Take the grant from user 499')
    await sees('No grant matches.')
    expect([0, 499].map((user_id) => toggles.isActive('a', { user_id }))).toEqual([true, false])
    await click('Undo')
    await expect.poll(() => toggles.isActive('a', { user_id: 499 })).toBe(true)
  })

  test('variants, an experiment and details are saved together, and a rename can be undone', async () => {
    const { field, click, follow, save, confirm, sees, stored, page } = await start()
    await follow('Variants')
    await click('Add a variant')
    await field('Name of variant 1').fill('plain')
    await field('Name of variant 2').fill('bold')
    await field('Value of variant 2').pressSequentially('{"size": 2}')
    await field('Weight of variant 2').fill('25')
    await field('Goal').fill('purchase')
    await follow('Settings')
    await field('Tags').fill('growth')
    await save()
    expect(await stored()).toMatchObject({
      variants: [
        { name: 'plain', weight: 50 },
        { name: 'bold', weight: 25, value: { size: 2 } },
      ],
      goal: 'purchase',
      tags: ['growth'],
    })
    await click('Rename…')
    await field('New name').fill('b')
    await confirm('Rename')
    await page.getByRole('heading', { name: 'b', exact: true }).waitFor()
    await click('Undo')
    await page.getByRole('heading', { name: 'a', exact: true }).waitFor()
    await follow('Variants')
    await sees('Too early to tell')
  })
})
