import assert from 'node:assert/strict'
import type { NoteStore } from '../features/notes.js'
import type { FeatureRepository } from '../features/repository.js'
import { feature, type Cases } from './case.js'

const HOUR_MS = 3_600_000

const notesOf = ({ notes }: FeatureRepository) => notes ?? assert.fail('The repository has no notes.')

async function stateOf(notes: NoteStore, key: string) {
  const { value, version } = await notes.read(key)
  return { value, version }
}

async function put(notes: NoteStore, key: string, value: string | undefined): Promise<string> {
  assert.equal(await notes.write(key, value, (await notes.read(key)).version), true)
  return (await notes.read(key)).version
}

export const NOTES_CASES: Cases = {
  async 'a note comes back exactly, from empty to the largest, under its own key'({ repository }) {
    const notes = notesOf(repository)
    const printable = String.fromCharCode(...Array.from({ length: 95 }, (_, index) => 32 + index))
    const written = Object.entries({
      ...{
        a: '',
        'a:': 'null',
        '0': '007',
        '00': ' padded ',
        format: `${printable}\n\t`,
        constructor: '$1 ?',
      },
      ['k'.repeat(64)]: printable.repeat(3000).slice(0, 256 * 1024),
    })
    for (const [key, value] of written) {
      assert.deepEqual(await stateOf(notes, key), { value: undefined, version: '' })
      assert.notEqual(await put(notes, key, value), '')
    }
    for (const [key, value] of written) assert.equal((await notes.read(key)).value, value)
  },

  async 'a note is written or removed only by one who knows its version'({ repository }) {
    const notes = notesOf(repository)
    const stale = await put(notes, 'a', 'first')
    const version = await put(notes, 'a', 'second')
    for (const wrong of ['', stale]) {
      for (const value of ['third', undefined]) assert.equal(await notes.write('a', value, wrong), false)
    }
    assert.deepEqual(await stateOf(notes, 'a'), { value: 'second', version })
    assert.equal(await notes.write('a', undefined, version), true)
    for (const value of ['third', undefined]) assert.equal(await notes.write('a', value, version), false)
    assert.equal(await notes.write('a', undefined, ''), true)
    assert.deepEqual(await stateOf(notes, 'a'), { value: undefined, version: '' })
  },

  async "a note's version never repeats, also with the same value and after a removal"({ repository }) {
    const notes = notesOf(repository)
    const versions: string[] = []
    for (const value of ['x', 'x', undefined, 'x', 'x']) versions.push(await put(notes, 'a', value))
    assert.equal(new Set(versions).size, versions.length)
  },

  async 'of those who create, change or remove a note at once, exactly one succeeds'({ repository }) {
    const notes = notesOf(repository)
    const texts = ['1', '2', '3', '4', '5', '6']
    for (const values of [texts, texts, texts.map(() => undefined)]) {
      const { version } = await notes.read('a')
      const won = await Promise.all(values.map((value) => notes.write('a', value, version)))
      assert.equal(won.filter(Boolean).length, 1)
      assert.equal((await notes.read('a')).value, values[won.indexOf(true)])
    }
  },

  async "a note is read with the store's time, in milliseconds, which moves on"({ repository }) {
    const notes = notesOf(repository)
    const before = (await notes.read('a')).now
    await put(notes, 'a', 'x')
    await new Promise((resolve) => setTimeout(resolve, 30))
    const { now } = await notes.read('a')
    assert.ok(now >= before + 20, `The time went from ${before} to ${now}.`)
    assert.ok(Math.abs(now - Date.now()) < HOUR_MS / 4, `${now} is not the time.`)
  },

  async 'notes leave the features and the head alone, and outlast their changes'({ repository }) {
    const notes = notesOf(repository)
    await repository.save(feature('a'))
    const state = () => Promise.all([repository.all(), repository.journal?.head(), repository.version?.()])
    const before = await state()
    const version = await put(notes, 'a', 'x')
    assert.deepEqual(await state(), before)
    await repository.remove('a')
    assert.deepEqual(await stateOf(notes, 'a'), { value: 'x', version })
  },
}
