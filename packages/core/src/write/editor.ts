import { paused, SET_BY_HAND } from '../features/by-hand.js'
import { patched, type Feature, type FeaturePatch } from '../features/feature.js'
import type { JournalAction } from '../features/journal.js'
import { rolloutsOf } from '../rules/rollouts.js'
import { cloneJson } from '../values/json.js'
import { assertName } from '../values/name.js'
import type { Draft } from './draft.js'
import { assertUnchanged } from './edits.js'
import { checkFields, checkPatch, WRITE_FIELDS, type WriteOptions } from './input.js'
import type { WriteMode, Writer } from './writer.js'

/** What the writes of `Features` have in common: a checked name and author, `ifRevision`, and a copy as the result. */
export class Editor {
  constructor(
    private readonly writer: Writer,
    private readonly written: () => void,
  ) {}

  async recover(how: 'restore' | 'accept', options: WriteOptions = {}): Promise<void> {
    const { actor = null, reason = null } = checkFields<WriteOptions>(options, WRITE_FIELDS, 'write options')
    await this.writer.recover({ actor, reason }, how)
    this.written()
  }

  async patch(action: JournalAction, name: string, patch: FeaturePatch, options?: WriteOptions) {
    const checked = checkPatch(patch)
    // Even the percentage that it has already: whoever names one wants it to stay.
    const setsPercentage =
      action === 'enable' && checked.conditions !== undefined && rolloutsOf(checked.conditions).length > 0
    const plan = async (draft: Draft, before: Feature | null) => {
      const after = patched(before, { name, ...checked })
      return draft.put({ action, before, after: setsPercentage ? paused(after, SET_BY_HAND) : after })
    }
    return this.edit(name, options, action === 'enable', plan, { urgent: action === 'kill' })
  }

  editExisting<T>(
    name: string,
    options: WriteOptions | undefined,
    plan: (draft: Draft, before: Feature) => Promise<T>,
  ) {
    return this.edit(name, options, false, (draft, before) => plan(draft, before as Feature))
  }

  async edit<T>(
    name: string,
    options: WriteOptions | undefined,
    creates: boolean,
    plan: (draft: Draft, before: Feature | null) => Promise<T>,
    mode?: WriteMode,
  ): Promise<T> {
    assertName(name)
    const result = await this.write(
      options,
      async (draft, seen) => {
        const before = await draft.find(name)
        if (!before && !creates) throw draft.notFound(name)
        await assertUnchanged(draft, name, before, seen)
        return plan(draft, before)
      },
      mode,
    )
    return cloneJson(result)
  }

  async write<T>(
    options: WriteOptions = {},
    plan: (draft: Draft, seen: number | undefined) => Promise<T>,
    mode?: WriteMode,
  ): Promise<T> {
    const {
      actor = null,
      reason = null,
      ifRevision,
    } = checkFields<WriteOptions>(options, WRITE_FIELDS, 'write options')
    const result = await this.writer.write({ actor, reason }, (draft) => plan(draft, ifRevision), mode)
    this.written()
    return result
  }
}
