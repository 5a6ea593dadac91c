import { expect, test } from 'vitest'
import { Project, sqliteConfig } from './support/project.js'

let user = 0

/** Requests to the application, until the command has ended. */
async function withTraffic(toggles, running, broken) {
  const timer = setInterval(() => {
    for (let count = 0; count < 20; count++) {
      const scope = toggles.scope({ context: { user_id: user++ } })
      scope.finish({ failed: scope.isActive('x') && broken })
    }
  }, 50)
  return running.finally(() => clearInterval(timer))
}

test('it starts a release with those options, controls it, and each change has its actor', async () => {
  const project = new Project()
  const options = ['--steps', '0.5%, 10,100', '--hold', '1h30m', '--min-users', '7', '--slow', '1.5s']
  expect(await project.ok('release', 'x', ...options)).toMatch(/^"x": At 0.5%. Waiting for requests/)
  expect((await project.json('release', 'x', '--status')).release).toMatchObject({
    steps: [0.5, 10],
    hold: 5400,
    minUsers: 7,
    slow: 1500,
  })
  expect(await project.ok('disable', 'x')).toContain('Its release is paused')
  for (const verb of ['resume', 'next', 'pause', 'abort'])
    await project.ok('release', 'x', `--${verb}`, '--actor', verb)
  const history = await project.ok('history', 'x')
  expect(history).toMatch(
    /abort.*release rolled back[^]*pause.*release paused[^]*next[^]*resume.*release running/,
  )
  expect(await project.ok('list')).toContain('rolled back')
  expect(await project.ok('show', 'x')).toContain('It was aborted by hand.')
})

test('--wait exits 0 when it is done, and running it again does not take the feature away', async () => {
  const project = new Project()
  const toggles = await project.app({ cache: { poll: 0.1 } })
  const command = ['release', 'x', '--steps', '25,50', '--hold', '1s', '--min-users', '5', '--wait']
  const { code, stdout } = await withTraffic(toggles, project.run(...command), false)
  expect([code, stdout]).toEqual([0, expect.stringMatching(/At 25%[^]*Done: it has reached 100%/)])
  expect(await project.run(...command)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('released already'),
  })
  await toggles.features.disable('x')
  await project.ok('release', 'x', '--wait')
  expect(await toggles.features.get('x')).toMatchObject({ enabled: false, conditions: { rollout: 100 } })
})

test('--wait exits 1 on a rollback, with the evidence, and does not restart it', async () => {
  const project = new Project()
  const toggles = await project.app({ cache: { poll: 0.1 }, logger: { warn() {}, error() {} } })
  await project.ok('release', 'x', '--steps', '25')
  const { code, stdout } = await withTraffic(toggles, project.run('release', 'x', '--wait'), true)
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/Rolled back to 0%. At 25%, \d+ of \d+ requests with the feature failed/),
  ])
  expect((await project.run('release', 'x', '--wait')).code).toBe(1)
  expect(await toggles.features.history('x')).toHaveLength(2)
})

test('without a guard, --wait takes the steps itself where no application runs', async () => {
  const project = new Project()
  const { release } = await project.json(
    'release',
    'x',
    '--no-guard',
    '--steps',
    '50',
    '--hold',
    '100ms',
    '--wait',
  )
  expect(release.stages.map(({ percentage }) => percentage)).toEqual([50, 100])
})

test('it schedules one, and warns when a release takes the feature from some who have it', async () => {
  const project = new Project()
  await project.ok('enable', 'x')
  expect(await project.run('release', 'x', '--start-at', '2999-03-01 09:00')).toMatchObject({
    stdout: expect.stringContaining('at 2999-03-01T09:00:00.000Z'),
    stderr: expect.stringContaining('"x" was at 100% already'),
  })
})

test.each([
  [['--hold', '1 hour'], /--hold must be a time such as/],
  [['--steps', '5,1'], /rising percentages/],
  [['--steps', 'a'], /Each of --steps must be a number/],
  [['--pause', '--abort'], /do not go together/],
  [['--resume', '--hold', '1h'], /takes none of the options/],
  [['--wait'], /There is no stored feature "x"/],
  [['--status'], /There is no stored feature "x"/],
])('release x %j is refused', async (args, message) => {
  expect(await new Project().fails('release', 'x', ...args)).toMatch(message)
})

test('a webhook whose variable is not set here does not block the command', async () => {
  const project = new Project({
    'togglery.config.mjs': sqliteConfig("webhooks: [{ url: process.env.UNSET, format: 'slack' }]"),
  })
  await (await project.app()).features.release('x')
  expect(await project.run('kill', 'x')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('togglery release x --resume'),
    stderr: expect.stringContaining('webhooks[0].url is not set here'),
  })
})
