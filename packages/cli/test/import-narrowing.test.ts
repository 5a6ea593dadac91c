// A file must never release a feature to more people than it says.
import { createToggleApi } from '@togglery/core'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { counted } from '../src/transfer/counted.js'
import { toCsv } from '../src/transfer/csv.js'
import { entitiesOf } from '../src/transfer/read-ids.js'
import { Project } from './support/project.js'
import { captureStderr, read } from './support/reading.js'

const stderr = captureStderr()

it('takes the ids of a YAML file as they are written', async () => {
  const [feature] = await read(
    'a.yaml',
    `a:
  enabled: true
  conditions:
    user_ids: [00123, 12e3, 0x1f, 1.10, 1234567890123456789, 7]
    custom: { zip: 01234, org: { in: [007, 8] }, score: { gt: 1.50 } }
    rollout: 5.0
  variants: [{ name: 01, weight: 1, value: { id: 5, version: 2 } }]
  grants: [{ type: user, id: 00123 }]`,
  )
  expect(feature.conditions).toEqual({
    user_ids: ['00123', '12e3', '0x1f', '1.10', '1234567890123456789', 7],
    custom: { zip: '01234', org: { in: ['007', 8] }, score: { gt: 1.5 } },
    rollout: 5,
  })
  expect(feature.variants).toEqual([{ name: '01', weight: 1, value: { id: 5, version: 2 } }])
  expect(feature.grants).toEqual([{ type: 'user', id: '00123' }])
})

const ROUNDED = '{"custom":{"org_id":1234567890123456789}}'

it.each([
  ['a.csv', 'name,enabled,rollout\nnew_checkout,true,5\n', 'line 2: the column "rollout" is filled'],
  ['a.csv', 'name,enabled,user_id\na,true,\nb,true,7\n', 'line 3: the column "user_id" is filled'],
  ['a.csv', 'name,enabled,Country\na,true,NL\n', '--ignore-column'],
  ['a.csv', 'name,enabled,\na,true,staff\n', 'column 3, which has no heading'],
  ['a.csv', `name;enabled;conditions\na;true;${ROUNDED}\n`, 'too large to be exact'],
  ['a.json', `{"a":{"enabled":true,"conditions":${ROUNDED}}}`, 'too large to be exact'],
  ['a.yaml', `a: { enabled: true, rules: [{ when: ${ROUNDED}, serve: 'on' }] }`, 'too large to be exact'],
  [
    'a.json',
    `{"format":"togglery-export","version":1,"features":[{"name":"a","conditions":${ROUNDED}}]}`,
    'too large to be exact',
  ],
])('%s is refused, not widened: %j', async (name, text, message) => {
  await expect(read(name, text)).rejects.toThrow(message)
})

it.each([
  ['a.json', '{"version":1,"a":true}', '"version" is about the file'],
  ['a.csv', 'name,enabled\n# old,true\na,true\n', '"# old" is left out'],
  ['a.csv', 'name,enabled,rollout,Owner\na,true,,Kim\n', 'not imported: "rollout", "Owner"'],
  ['a.json', '{"$schema":"https://example.com/s","flags":{"a":true}}', ''],
  ['a.json', '{"Logging":{"Level":"x"},"FeatureManagement":{"a":true}}', 'Only the section'],
  ['a.json', '{"FeatureManagement":{"a":true}}', ''],
  ['a.yaml', 'a:\n  enabled: true\n  description:\n', ''],
])('%s has only the toggle a: %j', async (name, text, warning) => {
  const toggles = createToggleApi()
  await toggles.features.import(await read(name, text))
  expect([...toggles.getToggles()]).toEqual([['a', true]])
  expect(stderr.text).toContain(warning)
})

it('skips a column that is said to be a remark, and keeps a toggle that is called version', async () => {
  const options = { ignoreColumn: ['squad'] }
  expect(await read('a.csv', 'name,enabled,Squad\na,on,web\n', options)).toEqual([
    { name: 'a', enabled: true },
  ])
  expect(await read('a.json', '{"version":true}')).toEqual([{ name: 'version', enabled: true }])
})

it('keeps ordered rules, and a name that starts with #, through CSV', async () => {
  const [from, to] = [createToggleApi(), createToggleApi()]
  const rules = [{ when: { user_ids: [7] }, serve: 'off' }]
  const variants = [{ name: 'low', weight: 1 }]
  await from.features.import([
    { name: '#a', enabled: true, rules, variants, offVariant: 'low' },
    { name: 'b' },
  ])
  await to.features.import(await read('a.csv', toCsv(await from.features.export())))
  expect(await to.features.get('#a')).toMatchObject({ rules, offVariant: 'low' })
  expect(to.isActive('#a', { user_id: 7 })).toBe(false)
})

const lines = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join('\n')

it.each([
  [
    'aliases of a large value',
    'a.yaml',
    `a: &x ${'x'.repeat(900_000)}\n${lines(900, (at) => `b${at}: *x`)}`,
    'line 11: the aliases up to here repeat more than the limit',
  ],
  [
    'very many features',
    'a.yaml',
    lines(100_000, (at) => `f${at}:\n  enabled: true\n  description: x`),
    'the limit for YAML',
  ],
  ['deep YAML', 'a.yaml', `a: ${'['.repeat(5000)}${']'.repeat(5000)}`, 'line 1: this is nested too deeply'],
  [
    'deep JSON',
    'a.json',
    `{"b":"[",\n"a":${'['.repeat(5000)}${']'.repeat(5000)}}`,
    'line 2: this is nested deeper than the limit',
  ],
  [
    'an open quote',
    'a.env',
    `a=on\nb="on\n${lines(10_000, (at) => `f${at}=on`)}`,
    'line 2: a quote is never closed',
  ],
])('refuses %s by its line and cause', async (_, name, text, message) => {
  await expect(read(name, text)).rejects.toThrow(message)
})

it('reads many aliases, each of the anchor before it', async () => {
  const features = await read('a.yaml', `a: &x on\n${lines(10_000, (at) => `f${at}: *x`)}\nb: &x off\nc: *x`)
  expect(features.filter(({ enabled }) => enabled)).toHaveLength(10_001)
  expect(features.at(-1)).toEqual({ name: 'c', enabled: false })
})

it('shows a count once the work is long', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  await counted('Translating', 'flag', Array(2000).fill(0), () => void vi.advanceTimersByTime(2))
  expect(stderr.text).toBe('Translating 500 of 2,000 flags…\nTranslating 1,500 of 2,000 flags…\n')
})

it('warns when an empty cell removes a rollout', async () => {
  const project = new Project({ 'a.csv': 'name,enabled,conditions\na,true,\nb,true,\n' })
  const { features } = await project.app()
  await features.import([{ name: 'a', enabled: true, conditions: { rollout: 25 } }, { name: 'b' }])
  const result = await project.run('import', 'a.csv')
  expect(result.code).toBe(0)
  expect(result.stderr).toMatch(/"a" loses its conditions.*on for everyone/)
  expect(result.stderr).not.toContain('"b"')
})

describe('--for-file', () => {
  const ids = async (text, options = {}) => {
    const entities = await entitiesOf(new Project({ ids: text }), { forFile: 'ids', ...options })
    return entities.map(({ type, id }) => `${type}:${id}`)
  }

  it.each([
    '007\n8\n',
    '\ufeff# testers\r\n 007 \r\n\r\nuser:8\r\n007',
    'Testers, May\nEmail;User ID\na@example.com;"007"\nb@example.com;8\n',
    'id,user_id\n1,007\n2,8\n',
    'ID\n007\n8',
    '```csv\nid\n007\n8\n```\n',
  ])('reads %j', async (text) => {
    expect(await ids(text)).toEqual(['user:007', 'user:8'])
  })

  it.each(['user_id\n21\n', 'email,User ID\na@x.com,21\n'])(
    'does not advise to make teams of %j',
    async (text) => {
      const { message } = await ids(text, { forType: 'team' }).catch((error) => error)
      expect(message).toContain('use --for-type user')
      expect(message).not.toMatch(/Remove it|call it|"id"/)
    },
  )

  it('takes names, and warns of addresses unless they are said to be ids', async () => {
    expect(await ids('david\nsid\n')).toEqual(['user:david', 'user:sid'])
    expect(await ids('user_id\na@x.com\n')).toEqual(['user:a@x.com'])
    expect(stderr.text).toBe('')
    expect(await ids('a@x.com\n')).toEqual(['user:a@x.com'])
    expect(stderr.text).toContain('is an e-mail address, and ids are expected')
  })

  it('takes ids of another type', async () => {
    expect(await ids('user_id,team_id\n7,3\n', { forType: 'team' })).toEqual(['team:3'])
  })

  it.each([
    ['id\n', 'has no ids'],
    ['7,Kim\n8,Sam\n', 'which cell is the id'],
    ['id\n1.23457E+18\n', 'line 2: a spreadsheet has made'],
    ['Customer\n7\n8\n', 'looks like a heading'],
    ['email\na@x.com\n', 'heads e-mail addresses, and ids are expected'],
    ['Testers\nEmail Address\nb@x.com\n', 'line 2: "Email Address" heads e-mail addresses'],
    ['name,email\nA,a@x.com\n', 'heads e-mail addresses'],
    ['username\nbob\n', 'looks like a heading'],
    ['accountId\nab12\n', '--for-type account'],
    ['id,name\n,Kim\n', 'line 2: the id must not be empty'],
  ])('refuses %j', async (text, message) => {
    await expect(ids(text)).rejects.toThrow(message)
  })

  it('grants and revokes through the command, and warns of ids with commas', async () => {
    const project = new Project({ 'all.csv': 'user_id\n7\n8\n', 'gone.txt': '8\n' })
    const { stderr: warned } = await project.run(
      'enable',
      'beta',
      '--for-file',
      'all.csv',
      '--for',
      'user:1,2,3',
    )
    expect(warned).toContain('"1,2,3" is taken as one id')
    await project.ok('disable', 'beta', '--for-file', 'gone.txt')
    const toggles = await project.app()
    expect([7, 8, 9].map((user_id) => toggles.isActive('beta', { user_id }))).toEqual([true, false, false])
  })
})
