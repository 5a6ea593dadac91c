import { MemoryFeatureRepository } from '@togglery/core'
import { suggestion } from '../arguments.js'
import { CommandError } from '../command-error.js'
import { cautionsOn, leftBehind, obstacleTo, type Promotion } from '../environments/cautions.js'
import { commandLine } from '../terminal/command-line.js'
import { grantWords } from '../environments/compare.js'
import { openBoth, type Environment } from '../environments/environment.js'
import { planPromotion, stepOf, type Step } from '../environments/plan.js'
import { checkPrerequisites, inUndoableOrder } from '../environments/prerequisites.js'
import { featureWords, fieldRows, printFeature, printPlaces } from '../environments/report.js'
import { listText } from '../environments/words.js'
import { refusal, writePromotion } from '../environments/write.js'
import type { Session } from '../session.js'
import { paint, plural, print, printJson, quote, visible, warn } from '../terminal/output.js'
import { confirm, isInteractive } from '../terminal/prompt.js'

interface Input {
  names: string[]
  from?: string
  to?: string
  grants?: boolean
  dryRun?: boolean
  yes?: boolean
  json?: boolean
}

function assertWritable({ name, file, repository }: Environment): void {
  const isLost = !file && repository.constructor === MemoryFeatureRepository
  const cause =
    file?.readOnly ??
    (repository.readOnly
      ? 'it is read-only'
      : isLost
        ? 'it is in memory, and ends with this command'
        : undefined)
  if (cause) throw new CommandError(`Cannot promote to ${name}: ${cause}.`)
  if (!repository.journal)
    warn(`${name} keeps no journal, so this is not all or nothing, has no history, and cannot be undone.`)
}

function assertInSource(names: string[], { from, to }: Promotion): void {
  const lines = names
    .filter((name) => !from.held.has(name))
    .map((name) => {
      const hint = to.held.has(name)
        ? ` A promotion removes nothing: use "togglery remove" in ${to.name}.`
        : suggestion(name, from.held.keys())
      return `  ${from.name} has no feature ${quote(name)}.${hint}`
    })
  if (lines.length > 0) throw new CommandError('Nothing was promoted.', ...lines)
}

/** The steps in the order of writing. All that stands in their way is refused at once. */
async function prepare(names: string[], promotion: Promotion) {
  const { session, from, to, grants } = promotion
  assertInSource(names, promotion)
  const stepsOf = (some: string[]) => some.flatMap((name) => stepOf(name, from, to, grants) ?? [])
  const { missing, reliedOn, warnings } = await checkPrerequisites(session, names, from, to)
  const all = [...names, ...missing.keys()]
  const steps = stepsOf(inUndoableOrder(all, from, to))
  const problems = [...missing.values(), ...steps.flatMap((step) => obstacleTo(step, promotion) ?? [])]
  if (problems.length === 0) return { steps, reliedOn: [...names, ...reliedOn], warnings: [...warnings] }
  const { reason, actor } = session.flags
  const options = { from: from.argument, to: to.argument, grants, reason, actor }
  throw new CommandError(
    'Nothing was promoted.',
    ...problems.map((line) => `  ${line}`),
    ...(missing.size > 0
      ? [
          `To bring ${missing.size > 1 ? 'them' : 'it'} along:`,
          `  ${commandLine(session, 'promote', all, options)}`,
        ]
      : []),
  )
}

function printSteps(steps: Step[], { from, to }: Promotion): void {
  printPlaces([
    [`From ${from.name}`, from],
    [`To ${to.name}`, to],
  ])
  for (const { name, source, target, fields, granted } of steps) {
    const rows = target
      ? fieldRows(fields, [
          ['to', paint('red', 'now')],
          ['from', paint('green', 'after')],
        ])
      : featureWords(source).map((line) => [line])
    const adds = target ? ['grants', paint('green', 'adds'), grantWords(granted)] : [grantWords(granted)]
    printFeature(name, target ? undefined : 'new', granted.length > 0 ? [...rows, adds] : rows)
  }
  print()
}

async function agree(steps: Step[], to: Environment): Promise<void> {
  if (!isInteractive())
    throw new CommandError(
      'Nothing was promoted, because there is no terminal to ask on. Add --yes to go ahead.',
    )
  if (!(await confirm(visible(`Promote ${plural(steps.length, 'feature')} to ${to.name}?`), false)))
    throw new CommandError('Nothing was promoted.')
}

export async function promote(session: Session, input: Input): Promise<void> {
  const { grants = false, dryRun = false, yes = false, json = false } = input
  if (input.from === undefined || input.to === undefined)
    throw new CommandError('Name both stores, as in: togglery promote NAME --from staging --to production')
  if (json && !yes && !dryRun) throw new CommandError('--json asks nothing, so it needs --yes or --dry-run.')
  const [from, to] = await openBoth(session, { from: [input.from, '--from'], to: [input.to, '--to'] }, true)
  assertWritable(to)
  const promotion: Promotion = { session, from, to, grants }
  const names = [...new Set(input.names)]
  const { steps, reliedOn, warnings } = await prepare(names, promotion)
  const plan = await planPromotion(steps, to, reliedOn).catch(async (error: unknown) => {
    throw await refusal(error, to, reliedOn)
  })
  for (const step of steps) {
    const after = plan.outcome.get(step.name)
    if (after) warnings.push(...cautionsOn(step, promotion, after))
  }
  warnings.push(...names.flatMap((name) => leftBehind(name, promotion)))

  if (!json && steps.length > 0) printSteps(steps, promotion)
  for (const text of warnings) warn(text)
  const writes = steps.length > 0 && !dryRun
  if (writes && !yes) await agree(steps, to)
  const revisions = writes ? await writePromotion(promotion, plan) : []

  const changed = new Set(steps.map(({ name }) => name))
  const unchanged = names.filter((name) => !changed.has(name))
  if (json) {
    const [source, target] = [from, to].map(({ name, location }) => ({ name, location }))
    const changes = steps.map(({ name, target: held, fields, granted }) => ({
      name,
      created: !held,
      fields,
      granted: granted.length,
    }))
    return printJson({ dryRun, from: source, to: target, changes, unchanged, warnings, undo: revisions })
  }
  if (unchanged.length > 0) print(`Nothing to change in ${to.name} for ${listText(unchanged.map(quote))}.`)
  if (steps.length === 0) return
  const what = `${plural(steps.length, 'feature')} to ${to.name}`
  if (dryRun) return print(`Dry run, nothing written. This would promote ${what}.`)
  print(`Promoted ${what}.${revisions.length > 0 ? ' To undo it:' : ''}`)
  for (const revision of revisions)
    print(`  ${commandLine(session, 'revert', [String(revision)], { store: to.argument })}`)
}
