import { expect, it } from 'vitest'
import { Project } from './support/project.js'

const NAMES = ['a/b', 'ok?', 'f:v1', '..', '100%']

it.each(NAMES)('a feature named %j is edited and shown, and no other is touched', async (name) => {
  const project = new Project()
  const { features } = await project.app()
  for (const each of NAMES) await features.add(each)

  await project.ok('enable', name, '--rollout', '25')
  await project.ok('enable', name, '--for', 'user:7')
  expect(await project.json('show', name)).toMatchObject({
    name,
    enabled: true,
    conditions: { rollout: 25 },
    grants: [{ type: 'user', id: '7' }],
  })
  const enabled = (await features.all()).filter((feature) => feature.enabled)
  expect(enabled).toMatchObject([{ name }])
})
