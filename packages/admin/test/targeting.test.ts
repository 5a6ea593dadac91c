import { Ajv2020 } from 'ajv/dist/2020.js'
import { expect, test } from 'vitest'
import { start } from './start.js'

const FLAGS = 'POST /ofrep/v1/evaluate/flags'
const EVALUATE = { 'x-access': 'evaluate' }
const splitOf = (low, high) => [
  { variant: 'low', weight: low },
  { variant: 'high', weight: high },
]
const LIMIT = {
  name: 'a',
  enabled: true,
  variants: [
    { name: 'none', weight: 0, value: 0 },
    { name: 'low', weight: 1, value: 10 },
    { name: 'high', weight: 0, value: 100 },
  ],
  rules: [
    { when: { custom: { suspended: true } }, serve: 'off' },
    { when: { user_roles: ['staff'] }, serve: { variant: 'high' } },
    { when: { custom: { plan: { is: 'pro' } } }, serve: { split: splitOf(1, 1), by: ['org', 'user_id'] } },
  ],
  offVariant: 'none',
}

test('ordered rules are written, tried and undone, in the shapes that the OpenAPI text gives', async () => {
  const { toggles, ask } = start()
  const { components } = (await ask('GET /api/openapi.json')).body
  const ajv = new Ajv2020({ strict: false })
  const fits = (name, value) => ajv.validate({ $ref: `#/components/schemas/${name}`, components }, value)
  const variants = () => Array.from({ length: 1000 }, (_, org) => toggles.value('a', 0, { plan: 'pro', org }))

  expect((await ask('POST /api/features', LIMIT)).body).toMatchObject({ ...LIMIT, state: 'partial' })
  const first = variants()
  const rules = LIMIT.rules.with(2, {
    ...LIMIT.rules[2],
    serve: { split: splitOf(51, 49), by: ['org', 'user_id'] },
  })
  const { body: edited } = await ask('PATCH /api/features/a', { rules, offVariant: null })
  expect([fits('Feature', edited), edited.offVariant, 'layout' in edited.rules[2].serve]).toEqual([
    true,
    undefined,
    true,
  ])
  expect(variants().filter((value, org) => value !== first[org]).length).toBeLessThan(25)
  expect((await ask('PATCH /api/features/a', { rules: edited.rules })).body.revision).toBe(edited.revision)

  const tried = {
    context: { suspended: 'true' },
    patch: { rules: [LIMIT.rules[0], { when: {}, serve: 'off' }], offVariant: 'low' },
  }
  const { body: explanation } = await ask('POST /api/features/a/explain', tried)
  expect(explanation).toMatchObject({
    offVariant: { name: 'low', value: 10 },
    orderedRules: [{ served: false }, { index: 1, served: true, serve: 'off' }],
    warnings: [expect.stringContaining('"is"')],
  })
  expect(fits('Explanation', explanation)).toBe(true)
  expect(
    [{ variant: 1 }, 'of', { split: [], hash: 'md5' }, { split: [], by: [] }].filter((serve) =>
      fits('Serve', serve),
    ),
  ).toEqual([])

  expect(fits('Change', (await ask('GET /api/history')).body.history[0])).toBe(true)
  expect((await ask(`POST /api/history/${edited.revision}/revert`)).body).toMatchObject(LIMIT)
  expect(variants()).toEqual(first)
})

test.each([
  [{ rules: [{ when: {}, serve: { variant: 'hihg' } }] }, 'rules[0].serve.variant'],
  [{ rules: [{ when: { custom: { a: { matches: '(' } } }, serve: 'on' }] }, 'rules[0].when.custom.a.matches'],
  [{ variants: LIMIT.variants.slice(1) }, 'offVariant'],
])('%j is refused with its path', async (patch, path) => {
  const { ask } = start()
  await ask('POST /api/features', LIMIT)
  expect((await ask('PATCH /api/features/a', patch)).body).toMatchObject({ status: 400, path })
})

test('a new percentage keeps the other conditions, and creates nothing', async () => {
  const { ask } = start()
  const conditions = { user_roles: ['staff'], rollout: { percentage: 5, by: 'org' } }
  await ask('POST /api/features', { name: 'a', conditions })
  expect((await ask('POST /api/features/a/rollout', { percentage: 50 })).body).toMatchObject({
    enabled: true,
    conditions: { ...conditions, rollout: { percentage: 50, by: 'org' } },
  })
  const status = async (name, body) => (await ask(`POST /api/features/${name}/rollout`, body)).status
  expect([
    await status('a', { percentage: 101 }),
    await status('a', {}),
    await status('b', { percentage: 1 }),
  ]).toEqual([400, 400, 404])
})

const PLAIN = { variants: [], offVariant: null }
const forAll = (serve) => ({ when: {}, serve })

test.each([
  [{}, { suspended: true }, [0, 'none', 'TARGETING_MATCH', false]],
  [{}, { role: 'staff' }, [100, 'high', 'TARGETING_MATCH', true]],
  [{}, { plan: 'pro' }, [10, 'low', 'SPLIT', true]],
  [{}, { suspended: 'true' }, [10, 'low', 'DEFAULT', true]],
  [{ killed: true }, { role: 'staff' }, [0, 'none', 'STATIC', false]],
  [{ enabled: false }, {}, [0, 'none', 'STATIC', false]],
  [{ conditions: { rollout: 0 } }, { targetingKey: '7' }, [0, 'none', 'SPLIT', false]],
  [{ rules: [forAll({ variant: 'high' })] }, {}, [100, 'high', 'STATIC', true]],
  [{ rules: [LIMIT.rules[0], forAll({ variant: 'high' })] }, {}, [100, 'high', 'DEFAULT', true]],
  [
    { rules: [{ when: { rollout: 99.999 }, serve: { variant: 'high' } }] },
    { targetingKey: '7' },
    [100, 'high', 'SPLIT', true],
  ],
  [{ ...PLAIN, rules: [LIMIT.rules[0]] }, { suspended: true }, [false, 'off', 'TARGETING_MATCH', false]],
  [{ ...PLAIN, rules: [LIMIT.rules[0]] }, {}, [true, 'on', 'DEFAULT', true]],
])('over OFREP, %j gives %j the answer %j, and nothing of the rules', async (patch, context, expected) => {
  const { ask } = start()
  await ask('POST /api/features', { ...LIMIT, ...patch })
  const [value, variant, reason, active] = expected
  const flag = { key: 'a', value, variant, reason, metadata: { active, provider: 'repository' } }
  expect((await ask(`${FLAGS}/a`, { context }, EVALUATE)).body).toEqual(flag)
  expect((await ask(FLAGS, { context }, EVALUATE)).body.flags).toEqual([flag])
})

function textOf({ body }) {
  const read = { text: '' }
  void (async () => {
    for await (const text of body.pipeThrough(new TextDecoderStream())) read.text += text
  })()
  return read
}

test('a date window reaches both streams, the ETag, and a client that was away, at the same revision', async () => {
  const opens = Date.parse('2100-01-01T00:00:00Z')
  let now = opens - 50
  const { toggles, ask, send } = start({ clock: () => now })
  await toggles.features.enable('a', { start_date: new Date(opens).toISOString() })
  const etag = (await ask(FLAGS, {})).headers.get('etag')
  const [changes, ofrep] = [textOf(await send('GET /api/events')), textOf(await send('GET /ofrep/v1/events'))]
  now = opens
  const patient = { timeout: 5000 }
  await expect.poll(() => changes.text, patient).toContain('"name":"a","action":"window","revision":1')
  await expect.poll(() => ofrep.text.match(/refetchEvaluation","etag":"1"/g), patient).toHaveLength(2)
  const { status, body } = await ask(`${FLAGS}?flagConfigEtag=1`, {}, { 'if-none-match': etag })
  expect([status, body.flags[0].value]).toEqual([200, true])
  const returned = textOf(await send('GET /api/events', undefined, { 'last-event-id': '1' }))
  await expect.poll(() => returned.text, patient).toContain('"action":"reload"')
})
