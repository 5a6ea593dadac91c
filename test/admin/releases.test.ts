import { describe, expect, test } from 'vitest'
import { hasBrowser } from '../support/browser.js'
import { expectAccessible } from './accessible.js'
import { newToggles, serveAdmin, useBrowser } from './dashboard.js'

const PLAN = { steps: [10, 25, 50], minUsers: 20 }

/** One request for each user. */
function visit(toggles, users, fails = (_isOn) => false) {
  for (let user_id = 0; user_id < users; user_id++) {
    const scope = toggles.scope({ context: { user_id } })
    scope.finish({ failed: fails(scope.isActive('a')) })
  }
}

describe.runIf(hasBrowser)('a release in the dashboard', () => {
  const open = useBrowser()

  async function start({
    plan = PLAN,
    fields = {},
    tab = 'release',
    admin = {},
    device = {},
    deaf = false,
  } = {}) {
    const toggles = newToggles()
    await toggles.features.create('a', fields)
    if (plan) await toggles.features.release('a', plan)
    const actions = await open('about:blank', device)
    // A stream that greets and then tells nothing, so that the page is behind the store.
    if (deaf) {
      await actions.page.addInitScript(() => {
        window.EventSource = class extends EventTarget {
          greeting = setTimeout(() => this.dispatchEvent(new MessageEvent('status')))
          close() {}
        }
      })
    }
    await actions.page.goto(`${await serveAdmin(toggles, admin)}/#/feature?name=a&tab=${tab}`)
    const step = () => toggles.features.advanceRelease('a', { actor: 'togglery' })
    return { toggles, step, stored: () => toggles.features.get('a'), ...actions }
  }

  test('is started, paused, resumed, advanced and aborted, and the history tells it', async () => {
    const { page, field, click, confirm, follow, sees, stored } = await start({
      plan: null,
      fields: { enabled: true },
    })
    await click('Start a release…')
    await sees('The rollout goes down from 100% to the first step')
    await expectAccessible(page, 'the form')
    await field('Steps, in percent').fill('50, ten')
    await click('Start the release')
    await sees('rising percentages')
    await field('Steps, in percent').fill('0.5%, 20')
    await field('Each step lasts').fill('90')
    await field('Unit of time').selectOption('minutes')
    await confirm('Start the release')
    await sees('Waiting for requests')
    expect((await stored()).release).toMatchObject({
      steps: [0.5, 20],
      hold: 5400,
      minUsers: 100,
      guard: true,
    })

    await click('Pause')
    await sees('Paused until someone resumes it.')
    await click('Resume…')
    await confirm('Resume it')
    await sees('Releasing: 0.5%')
    await click('Next step…')
    await sees('Take a to 20% now?')
    await confirm('Take the step')
    await sees('20%', page.locator('[aria-current=step]'))
    await click('Abort…')
    await field('Reason (optional)').fill('<b>Too soon</b>')
    await confirm('Abort it')
    await sees('Rolled back from 20%.')
    await sees('<b>Too soon</b>')

    await follow('History')
    for (const words of ['started a', 'paused the', 'resumed the', 'aborted the'])
      await sees(`editor ${words} release`)
    await sees('editor took the release to 20%')
  })

  test('is scheduled, also without a guard', async () => {
    const { page, field, click, confirm, sees, stored } = await start({ plan: null })
    await click('Start a release…')
    await field('Start at').fill('2099-03-01T09:00')
    await page.getByRole('checkbox').uncheck()
    await confirm('Start the release')
    await sees(/It starts at 1% on .*2099/)
    await sees('never rolls back by itself')
    expect(await stored()).toMatchObject({ enabled: false, release: { guard: false, minUsers: 0 } })
  })

  test.each([
    ['light, on a desktop', { colorScheme: 'light' }],
    ['dark, on a phone', { colorScheme: 'dark', viewport: { width: 360, height: 740 } }],
  ])('follows the outcomes up to a rollback, with its evidence: %s', async (_name, device) => {
    const { toggles, step, page, follow, sees } = await start({ device })
    visit(toggles, 50)
    await sees(/Waiting for \d+ more users to have the feature, before it goes to 25%/)
    visit(toggles, 1000)
    await sees(/It goes to 25% in \d+ minutes/)
    await expectAccessible(page, 'running')
    await step()
    visit(toggles, 200, (isOn) => isOn)
    await sees('Rolled back from 25%.')
    await sees(/requests with the feature failed \(100%\)/)
    await expect
      .poll(() => page.getByRole('list', { name: 'Failed requests' }).getByRole('listitem').allTextContents())
      .toEqual([
        expect.stringMatching(/at 10%: 0 of \d+ failed with the feature, and 0 of \d+ without it/),
        expect.stringMatching(/at 25%: (\d+) of \1 failed with the feature, and 0 of \d+ without it/),
      ])
    await expectAccessible(page, 'rolled back')
    await follow('History')
    await sees('togglery rolled the release back')
    await follow('All features')
    await sees('Rolled back', page.getByRole('list', { name: 'Features' }))
    await sees('Off for everyone: its rollout is at 0%')
    await expectAccessible(page, 'the list')
  })

  test('gives a reader no controls', async () => {
    const { card, sees } = await start({ admin: { authorize: () => ({ actor: 'guest', access: 'read' }) } })
    await sees('Waiting for requests')
    expect(await card('Release').getByRole('button').count()).toBe(0)
  })

  test('warns before an edit, the switch, a kill or an undo pauses it', async () => {
    const { step, page, click, confirm, follow, save, sees, stored, toggles } = await start({
      tab: 'targeting',
    })
    const dialog = page.getByRole('dialog')
    await step()
    await follow('History')
    await sees('took the release to 25%')
    for (const opens of [
      () => click('Undo change 3'),
      () => click('Kill switch'),
      () => page.getByRole('switch').click(),
    ]) {
      await opens()
      await sees('This pauses the release', dialog)
      await confirm('Cancel')
    }
    await follow('Targeting')
    await click('5%')
    await sees('This pauses the release')
    await save()
    expect(await stored()).toMatchObject({ conditions: { rollout: 5 }, release: { state: 'paused' } })

    await toggles.features.resumeRelease('a')
    await sees('Releasing: 5%')
    await page.getByRole('switch').click()
    await confirm('Switch it off')
    expect(await stored()).toMatchObject({ enabled: false, release: { state: 'paused' } })
    await follow('History')
    await sees('That paused the release.')
  })

  test.each([
    ['at the top', (rollout) => ({ rollout })],
    ['in a group', (percentage) => ({ all: [{ rollout: { percentage, by: 'team' } }] })],
  ])('takes an unsaved edit along, with its rollout %s', async (_name, at) => {
    const { step, page, addRule, save, sees, stored } = await start({
      tab: 'targeting',
      fields: { conditions: at(0) },
    })
    await addRule('Roles')
    await page.keyboard.type('staff\nbe')
    await step()
    await sees('Releasing: 25%')
    await page.keyboard.type('ta\n')
    expect(await page.getByText(/Someone else changed|This pauses/).count()).toBe(0)
    await save()
    expect(await stored()).toMatchObject({
      conditions: { ...at(25), user_roles: ['staff', 'beta'] },
      release: { state: 'running' },
    })
  })

  test('leaves half-typed JSON alone, which then does not undo a rollback', async () => {
    const { toggles, page, card, field, click, save, sees, stored } = await start({ tab: 'targeting' })
    await click('JSON', card('Conditions'))
    await field('The conditions as JSON').fill('{ "rollout": 10, "user_ids": [7')
    await toggles.features.abortRelease('a')
    await sees('Rolled back')
    await page.keyboard.type('] }')
    await save()
    expect((await stored()).conditions).toEqual({ rollout: 0, user_ids: [7] })
  })

  test('conflicts with a percentage that was being set by hand', async () => {
    const { step, click, sees } = await start({ tab: 'targeting' })
    await click('5%')
    await step()
    await sees('Someone else changed this while you were editing')
  })

  test('that steps unheard of stops no save, and gets no old percentage back', async () => {
    const { step, page, addRule, save, stored } = await start({ tab: 'targeting', deaf: true })
    await addRule('Roles')
    await page.keyboard.type('staff\n')
    await step()
    await save()
    expect(await stored()).toMatchObject({
      conditions: { rollout: 25, user_roles: ['staff'] },
      release: { state: 'running' },
    })
  })

  test.each([
    [['Pause'], 'Paused the release', { release: { state: 'paused' } }],
    [['Abort…', 'Abort it'], 'Aborted the release', { conditions: { rollout: 0 } }],
    [['Kill switch', 'Kill it'], 'Killed a.', { killed: true }],
    [['Next step…', 'Take the step'], 'Someone has just changed', { conditions: { rollout: 25 } }],
  ])('that steps unheard of answers %j with "%s"', async (buttons, answer, expected) => {
    const { step, click, sees, stored } = await start({ deaf: true })
    await sees('Waiting for requests')
    for (const name of buttons.slice(0, -1)) await click(name)
    await step()
    await click(buttons.at(-1))
    await sees(answer)
    expect(await stored()).toMatchObject(expected)
  })

  test('that has just reached 100% unheard of is still taken back by an abort', async () => {
    const { step, click, confirm, stored } = await start({ plan: { steps: [50] }, deaf: true })
    await click('Abort…')
    await step()
    await confirm('Abort it')
    expect((await stored()).conditions).toEqual({ rollout: 0 })
  })
})
