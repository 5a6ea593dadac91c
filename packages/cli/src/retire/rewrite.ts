import type { NodePath } from '@babel/traverse'
import { isCall } from '../scan/calls.js'
import {
  remarkOnBlock,
  removeEmptied,
  removeFalseDirective,
  removeIdle,
  removeUnusedLabel,
  unwrapBlock,
} from './blocks.js'
import { judgeCall, removeHeldGate } from './checks.js'
import { removeUnreached } from './dead-code.js'
import { endOf, overwrite, startOf, type Draft, type Edit, type Range } from './draft.js'
import { foldAnswer, inlineAnswer } from './fold.js'
import { judgeElement, tidyContainer, tidyFragment } from './jsx.js'
import { tidySpread, tidyTemplate } from './literals.js'
import { Script, type Rule, type Setting, type Step, type Tidying } from './script.js'
import { neighbours } from './statements.js'
import { answerOf } from './syntax.js'
import { removeUnreadAnswer, removeUnused } from './unused.js'

/** Words about a place, which is an offset in the file as it was. */
export interface Remark {
  origin: number
  text: string
}

export interface Rewritten {
  draft: Draft
  /** Why each use that is still there was left. */
  reasons: Remark[]
  remarks: Remark[]
}

/** Far more than any real file takes: a bound in case two steps undo each other. */
const MOST_ROUNDS = 5000

const judge = (script: Script, path: NodePath) => judgeCall(script, path) ?? judgeElement(script, path)

const replaceUse: Rule = (script, path) => {
  const verdict = judge(script, path)
  return typeof verdict === 'string' ? undefined : verdict
}

/** The statements around a step's place and its edits. Steps whose claims do not meet can be taken together. */
function claimOf(script: Script, path: NodePath, { edits, restsOn }: Step): Range {
  const start = Math.min(...edits.map(startOf))
  const statement = path.find(
    (it) =>
      it.inList && (it.isStatement() || it.isDirective()) && startOf(it.node) <= nextCode(script, start),
  )
  const nodes = statement ? [statement.node, ...neighbours(statement)] : [path.scope.getProgramParent().block]
  const spans = [...edits, ...nodes, restsOn].filter((it) => it !== undefined)
  return { start: Math.min(...spans.map(startOf)), end: Math.max(...spans.map(endOf)) }
}

const nextCode = ({ text }: Script, offset: number) => offset + Math.max(0, text.slice(offset).search(/\S/))

/**
 * Rewrites one script in rounds of small steps, and parses it anew after each. So every step sees true scopes, and one
 * that broke the syntax is found at once.
 */
class Rewriter {
  private script: Script
  private readonly faults: number
  private readonly remarks: Remark[] = []
  private readonly first: { script: Script; draft: Draft }

  constructor(
    private draft: Draft,
    private readonly setting: Setting,
  ) {
    this.script = new Script(draft.text, setting)
    this.faults = this.script.faults.length
    this.first = { script: this.script, draft }
  }

  run(): Rewritten {
    if (this.script.paths.some(({ node }) => answerOf(node) !== undefined))
      throw new Error('it has a name that this command uses itself')
    // Earlier ones first: a name clash that keeps a block's braces is often with code that is about to go.
    const stages: Rule[][] = [
      [this.tidying(removeFalseDirective)],
      [replaceUse, removeHeldGate],
      [inlineAnswer],
      [foldAnswer],
      [this.tidying(removeUnreached)],
      [removeUnreadAnswer, this.tidying(removeUnused)],
      [
        unwrapBlock,
        removeEmptied,
        removeIdle,
        removeUnusedLabel,
        tidyContainer,
        tidyFragment,
        tidySpread,
        tidyTemplate,
      ].map((it) => this.tidying(it)),
    ]
    for (let round = 0; stages.some((rules) => this.take(rules)); round++)
      if (round > MOST_ROUNDS) throw new Error('the changes do not come to an end')
    return this.finish()
  }

  /** The tidying as a rule that spares the places where it matched before any change. */
  private tidying(tidy: Tidying): Rule {
    let spared: Set<number> | undefined
    return (script, path) => {
      const step = script === this.first.script ? undefined : tidy(script, path)
      if (!step) return undefined
      const { script: original, draft } = this.first
      spared ??= new Set(
        original.paths.filter((it) => tidy(original, it)).map(({ node }) => draft.originOf(startOf(node))),
      )
      const at = startOf(path.node)
      return !this.draft.isNew(at) && spared.has(this.draft.originOf(at)) ? undefined : step()
    }
  }

  /** One round. False if these rules have nothing to do. */
  private take(rules: Rule[]): boolean {
    const { script } = this
    const claims: Range[] = []
    const edits: Edit[] = []
    for (const path of script.paths) {
      for (const rule of rules) {
        const step = rule(script, path)
        if (!step) continue
        const claim = claimOf(script, path, step)
        if (claims.some(({ start, end }) => start <= claim.end && claim.start <= end)) continue
        claims.push(claim)
        edits.push(...step.edits)
        this.note(step)
      }
    }
    if (edits.length > 0) this.apply(edits)
    return edits.length > 0
  }

  private note(step: Step | undefined): void {
    for (const { at, text } of step?.remarks ?? [])
      this.remarks.push({ origin: this.draft.originOf(startOf(at)), text })
  }

  private apply(edits: Edit[], isLast = false): void {
    this.draft = this.draft.apply(edits)
    this.script = new Script(this.draft.text, this.setting, this.script)
    // A string that has become 'use strict' by accident goes in the next round.
    const faults = this.script.faults.filter((code) => isLast || !/Strict|LanguageMode/.test(code))
    if (faults.length > this.faults) throw new Error(`the result would not parse (${faults.at(-1)})`)
  }

  private finish(): Rewritten {
    const { script, draft } = this
    const reasons: Remark[] = []
    const answers: Edit[] = []
    const block = this.tidying(remarkOnBlock)
    for (const path of script.paths) {
      const { node } = path
      const [verdict, value] = [judge(script, path), answerOf(node)]
      const name = (isCall(node) && node.arguments[0]) || nameAttribute(path) || node
      if (typeof verdict === 'string') reasons.push({ origin: draft.originOf(startOf(name)), text: verdict })
      this.note(block(script, path))
      if (value === undefined) continue
      answers.push(overwrite(node, String(value)))
      this.note({
        edits: [],
        remarks: [{ at: node, text: remarkOnAnswer(path, value) }],
      })
    }
    if (draft !== this.first.draft) this.apply(answers, true)
    return { draft: this.draft, reasons, remarks: this.remarks }
  }
}

const remarkOnAnswer = ({ parent }: NodePath, value: boolean) =>
  parent.type === 'LogicalExpression'
    ? `"${parent.operator} ${value}" stays, because the value on its left may matter, as a 0 does in JSX`
    : `now always ${value}: what reads it may have dead code`

const nameAttribute = ({ node }: NodePath) =>
  node.type === 'JSXElement' &&
  node.openingElement.attributes.find((it) => it.type === 'JSXAttribute' && it.name.name === 'name')

/** Throws if the script cannot be parsed, before or after. */
export const rewriteScript = (draft: Draft, setting: Setting): Rewritten => new Rewriter(draft, setting).run()
