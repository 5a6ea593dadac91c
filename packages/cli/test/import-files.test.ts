import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import iconv from 'iconv-lite'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { withProgress } from '../src/terminal/progress.js'
import { FIXTURES } from './support/project.js'
import { captureStderr, read } from './support/reading.js'

const stderr = captureStderr()
const states = async (...args) =>
  Object.fromEntries((await read(...args)).map(({ name, enabled }) => [name, enabled]))

const SAVED = {
  'as it is': (text) => text,
  'with a byte-order mark': (text) => `\ufeff${text}`,
  'as UTF-16': (text) => iconv.encode(text, 'utf-16le', { addBOM: true }),
  'as UTF-16 without a mark': (text) => iconv.encode(text, 'utf-16be'),
  'as Windows-1252': (text) => iconv.encode(text, 'windows-1252'),
  'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
  'with CR': (text) => text.replaceAll('\n', '\r'),
  'in a Markdown fence': (text) => `\`\`\`text\n${text}\`\`\`\n`,
  'with blank rows': (text) => `\n${text.replaceAll('\n', '\n \n')}`,
}

describe.each(['csv', 'json', 'yaml', 'env'])('a list in %s', (format) => {
  const clean = readFileSync(join(FIXTURES, `lists/toggles.${format}`), 'utf8')
  const expected = { new_checkout: true, 'Été promo': false, 'Dark mode': true, 'v2.api': false }

  it.each(Object.keys(SAVED))('is read %s, by its name or by its content', async (way) => {
    expect(await states(`toggles.${format}`, SAVED[way](clean))).toEqual(expected)
    expect(await states('toggles.txt', SAVED[way](clean))).toEqual(expected)
  })
})

it.each([
  ['a.csv', 'Toggles, as of May\n;;\n"NAME"; Enabled ;Owner\n a ;TRUE;x\n;;\nb;No;\n'],
  ['a.csv', 'sep=;\nEnabled;Name\nYes;a\n0,0;b;;\n'],
  ['a.tsv', 'id\tname\tis_active\n\ta\ton\n2\tb\toff'],
  ['a.csv', 'name, enabled\n"a" , "1"\nname, enabled\nb,\u00a0false\na,yes\n'],
  ['.env.local', `export a="true" # why\n\n  b = 'off'\n`],
  ['.env', 'a=1#on\nb=\n'],
  ['a.json', '// ours\n{ "toggles": { "a": "Yes", "b": 0, }, }'],
  ['a.json', '[{ "Name": "a", "Enabled": "TRUE" }, { "name": "b", "enabled": false, "revision": 3 }]'],
  ['a.json', '{ "a": { "name": "a", "is_active": true }, "b": { "enabled": false } }'],
  ['a.yml', 'toggles:\n\u00a0 a:\u00a0on\n  b: off\n'],
  ['a.yml', '---\na: &x Yes\n---\n- b: Off\n'],
])('%s reads as a on and b off: %j', async (name, text) => {
  expect(await states(name, text)).toEqual({ a: true, b: false })
})

it('keeps names that look like something else', async () => {
  const names = ['007', '1.10', 'no', 'null', '__proto__', 'name', 'toggles']
  const features = await read('a.yaml', names.map((name) => `${name}: true`).join('\n'))
  expect(features.map(({ name }) => name)).toEqual(names)
})

it('says when it has guessed the encoding, and takes another', async () => {
  expect(await states('a.env', iconv.encode('20€=on', 'windows-1252'))).toEqual({ '20€': true })
  expect(stderr.text).toContain('If "20€" is wrong, use --encoding')
  expect(
    await states('a.env', iconv.encode('тест=on', 'windows-1251'), { encoding: 'windows-1251' }),
  ).toEqual({ тест: true })
})

it('takes only the prefixed lines of a .env file, and never repeats a secret', async () => {
  const text = 'DB_PASSWORD=hunter\nURL=postgres://u:hunter@h\nKEY="one\nFEATURE_INSIDE=on\n"\nFEATURE_A=on\n'
  expect(await states('.env', text, { prefix: 'FEATURE_' })).toEqual({ A: true })
  const { message } = await read('.env', text).catch((error) => error)
  expect(message).toContain('--prefix')
  expect(message).not.toContain('hunter')
})

it.each([
  ['a.csv', 'Title\nname,enabled,description\na,on,"two\nlines"\n\nb,ja,\n', 'line 6: "b" has "ja"'],
  ['a.csv', 'name,enabled\na,on\na,off\n', 'line 3: "a" is also on line 2'],
  ['a.csv', 'name,enabled\na,\n', 'line 2: "a" has nothing under "enabled"'],
  ['a.csv', 'name,enabled\n,on\n', 'line 2: the name must not be empty'],
  ['a.csv', 'name,enabled\na,1,0\n', 'line 2: there are more cells'],
  ['a.csv', 'name,enabled\na,on\n"b,on\nc,on\n', 'line 3: a quote is never closed'],
  ['a.csv', 'name,enabled,active\na,on,off\n', 'two columns stand for "enabled"'],
  ['a.csv', 'name,enabled,conditions\na,on,staff only\n', 'line 2: the cell under "conditions" is not JSON'],
  ['a.csv', 'a,on\n', 'no header'],
  ['a.csv', 'name,enabled\n', 'has no toggles'],
  ['a.csv', Buffer.from('504b03041400', 'hex'), 'Save the sheet as CSV'],
  ['a.json', '{\n"a": true,\n"a": false\n}', 'line 3: "a" is also on line 2'],
  ['a.json', '[{"name":"a",\n"enabled":true,"Enabled":false}]', 'line 2: "enabled" is given twice'],
  ['a.json', '{\n"a": true\n"b": true}', 'line 3: this is not JSON'],
  ['a.json', '{"a": 2}', 'line 1: "a" has 2'],
  ['a.json', '["a"]', 'expected names with values'],
  ['a.json', ' \n', 'is empty'],
  ['a.yaml', 'a: on\nb: y\n', 'line 2: "b" has "y"'],
  ['a.yaml', 'a: on\n\na: off\n', 'line 3: "a" is also on line 1'],
  ['a.yaml', 'a: &a [*a]\n', 'nested too deeply'],
  ['a.env', 'a=on\nb\n', 'line 2: expected NAME=value'],
  ['a.env', 'a=on\nb="on\n', 'line 2: a quote is never closed'],
  [
    'a.env',
    Buffer.concat([Buffer.from('é=on\n'), iconv.encode('à=on', 'latin1')]),
    'another encoding, on line 2',
  ],
])('%s is refused with the cause: %j', async (name, text, message) => {
  await expect(read(name, text)).rejects.toThrow(message)
})

it('shows progress only once the work is long', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  await withProgress('Importing', () => vi.advanceTimersByTimeAsync(900))
  expect(stderr.text).toBe('')
  await withProgress('Importing', () => vi.advanceTimersByTimeAsync(7000))
  expect(stderr.text).toBe('Importing… 1 s\nImporting… 6 s\n')
})
