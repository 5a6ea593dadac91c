import type { ExperimentResult, ToggleUsage, VariantResult } from '@togglery/core'
import { decimal, suggestion } from '../arguments.js'
import { CommandError } from '../command-error.js'
import { commandLine } from '../terminal/command-line.js'
import type { Session } from '../session.js'
import { timeText } from '../terminal/features.js'
import { note, number, paint, plural, print, printJson, quote } from '../terminal/output.js'
import { printList, printTable } from '../terminal/table.js'

const DAY = 86_400_000
const BARS = '▁▂▃▄▅▆▇█'
const SLOTS = 14

const daysOf = (text: string | undefined, usual: number) =>
  text === undefined ? usual : decimal(text, '--days')
const total = ({ on, off, unknown }: Pick<ToggleUsage, 'on' | 'off' | 'unknown'>) => on + off + unknown
const percent = (share: number) => `${(share * 100).toFixed(1)}%`
const signed = (share: number) => (share > 0 ? '+' : '') + percent(share)

function sparkline({ hours }: ToggleUsage, days: number): string {
  const slots = Array.from({ length: SLOTS }, () => 0)
  for (const hour of hours) {
    const age = (Date.now() - Date.parse(hour.at)) / (days * DAY)
    const slot = SLOTS - 1 - Math.min(SLOTS - 1, Math.max(0, Math.floor(age * SLOTS)))
    slots[slot] = (slots[slot] ?? 0) + total(hour)
  }
  const most = Math.max(...slots)
  return slots
    .map((count) => (count === 0 ? '·' : BARS[Math.ceil((count / most) * BARS.length) - 1]))
    .join('')
}

export async function stats(session: Session, input: { names: string[]; days?: string; json?: boolean }) {
  const { names } = input
  const days = daysOf(input.days, 7)
  const toggles = await session.open({ analytics: true })
  const usages = await toggles.analytics.usage(names.length > 0 ? names : undefined, { days })
  const unheardOf = usages.find(
    (usage) => names.includes(usage.name) && total(usage) === 0 && !toggles.explain(usage.name).provider,
  )
  if (unheardOf) {
    const hint = suggestion(unheardOf.name, toggles.getNames())
    throw new CommandError(`${quote(unheardOf.name)} is neither defined nor checked.${hint}`)
  }
  if (input.json) return printJson(usages)
  if (usages.length === 0) return note(`No checks were recorded in the last ${plural(days, 'day')}.`)
  const row = (usage: ToggleUsage) => [
    usage.name,
    number(total(usage)),
    number(usage.on),
    number(usage.off),
    usage.unknown > 0 ? number(usage.unknown) : '',
    usage.variants.map(({ name, count }) => `${name} ${number(count)}`).join(', '),
    paint('cyan', sparkline(usage, days)),
  ]
  const header = ['name', 'checks', 'on', 'off', 'undefined', 'variants', plural(days, 'day')]
  printTable(header, usages.sort((a, b) => total(b) - total(a)).map(row))
}

export async function stale(session: Session, input: { days?: string; json?: boolean }): Promise<void> {
  const days = daysOf(input.days, 30)
  const toggles = await session.open({ analytics: true })
  const found = (await toggles.analytics.stale({ days })).map((toggle) => {
    const { name, kind } = toggle
    // Without recent checks to go by, what a check would answer now.
    const keep = kind.startsWith('always_') ? kind === 'always_on' : toggles.explain(name).active
    return { ...toggle, command: commandLine(session, 'retire', [name], { keep: keep ? 'on' : 'off' }) }
  })
  if (input.json) return printJson(found)
  if (found.length === 0) return note('No toggle is stale.')
  printTable(
    ['name', 'why'],
    found.map(({ name, reason }) => [name, reason]),
  )
  // Not a column: a terminal's table cuts long cells, and half a command must not be pasted.
  print()
  print('To see the code without one of them:')
  printList(found.map(({ command }) => [command]))
}

function variantRow(variant: VariantResult, index: number): string[] {
  const { name, units, conversions, rate, rateInterval, lift, liftInterval, pValue } = variant
  return [
    name,
    number(units),
    number(conversions),
    rate === null ? '' : `${percent(rate)} (${rateInterval?.map(percent).join(' to ')})`,
    index === 0
      ? 'control'
      : lift === null
        ? ''
        : `${signed(lift)} (${liftInterval?.map(signed).join(' to ')})`,
    pValue === null ? '' : pValue < 0.001 ? '<0.001' : pValue.toFixed(3),
  ]
}

function printRun({ run, variants, outcome, verdict }: ExperimentResult): void {
  const span = run.endedAt
    ? `from ${timeText(run.startedAt)} to ${timeText(run.endedAt)}`
    : `since ${timeText(run.startedAt)}`
  print(paint('bold', `Goal ${quote(run.goal)}`), `, by ${run.by}, ${span}`)
  printTable(['variant', 'units', 'goals', 'rate (95%)', 'lift (95%)', 'p'], variants.map(variantRow))
  print(paint(outcome === 'winner' ? 'green' : outcome === 'mismatch' ? 'red' : 'bold', verdict))
}

export async function experiment(session: Session, input: { name: string; all?: boolean; json?: boolean }) {
  const runs = await (await session.open({ analytics: true })).analytics.experiment(input.name)
  if (runs.length === 0) {
    const fix = 'Give it both with "togglery update NAME --variants a:50,b:50 --goal GOAL".'
    throw new CommandError(`${quote(input.name)} is not an experiment: that takes variants and a goal.`, fix)
  }
  if (input.json) return printJson(runs)
  for (const [index, run] of runs.slice(0, input.all ? undefined : 1).entries()) {
    if (index > 0) print()
    printRun(run)
  }
  if (runs.length > 1 && !input.all) note(`--all also shows ${plural(runs.length - 1, 'earlier run')}.`)
}
