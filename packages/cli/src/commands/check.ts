import type {
  Entity,
  Explanation,
  OrderedRuleOutcome,
  RuleOutcome,
  ToggleApi,
  ToggleContext,
} from '@togglery/core'
import { entity, jsonObject, suggestion } from '../arguments.js'
import { CommandError } from '../command-error.js'
import { within } from '../deadline.js'
import type { Session } from '../session.js'
import { paintState } from '../terminal/features.js'
import { note, paint, print, printJson, quote, warn } from '../terminal/output.js'
import { serveText } from '../terminal/serving.js'
import { printList } from '../terminal/table.js'

export function contextWith(context: ToggleContext, entities: Entity[]): ToggleContext {
  if (entities.length === 0) return context
  const user = entities.find(({ type }) => type === 'user')
  return {
    ...context,
    ...(user && { user_id: user.id }),
    entities: [context.entities ?? [], entities].flat(),
  }
}

/** Awaits async conditionals, and does not count as use. */
export async function explain(
  session: Session,
  toggles: ToggleApi,
  name: string,
  context: ToggleContext,
): Promise<Explanation> {
  const scope = toggles.scope({ context })
  const { timeout = 5 } = (await session.config()).options
  await within(timeout, `The check of ${quote(name)}`, scope.settle([name]))
  return scope.explain(name)
}

function printRules(rules: RuleOutcome[], indent: string): void {
  for (const { holds, text, rules: inner = [] } of rules) {
    print(indent, holds ? paint('green', 'holds  ') : paint('red', 'fails  '), text)
    printRules(inner, `${indent}  `)
  }
}

function printOrderedRules(outcomes: OrderedRuleOutcome[]): void {
  print(paint('bold', 'Ordered rules'))
  for (const { index, served, serve, rules } of outcomes) {
    print(`  ${index + 1}. `, served ? paint('green', 'serves') : 'does not serve', ` ${serveText(serve)}`)
    printRules(rules, '     ')
  }
}

export async function check(
  session: Session,
  input: { name: string; context?: string; for?: string[]; json?: boolean },
): Promise<number> {
  const given = input.context === undefined ? {} : jsonObject(input.context, '--context')
  const context = contextWith(given, (input.for ?? []).map(entity))
  const toggles = await session.open()
  const explanation = await explain(session, toggles, input.name, context)
  const { active, reason, cause, rules, variant, trace, provider } = explanation
  const { offVariant, orderedRules, warnings = [] } = explanation
  if (cause === 'error') throw new CommandError(reason)

  if (input.json) {
    printJson({ ...explanation, provider: provider ?? null, variant: variant ?? null })
  } else {
    // The reason ends with the warnings, which get lines of their own.
    print(paint(active ? 'green' : 'red', reason.replace(['', ...warnings].join(' '), '')))
    if (variant?.value !== undefined) print(`The variant's value is ${JSON.stringify(variant.value)}.`)
    if (offVariant?.value !== undefined)
      print(
        `Its value is ${JSON.stringify(offVariant.value)}, from the off variant ${quote(offVariant.name)}.`,
      )
    // The reason has said all there is about a single rule.
    if (rules.length > 1 || rules[0]?.rules) {
      print(paint('bold', 'Rules'))
      printRules(rules, '  ')
    }
    if (orderedRules) printOrderedRules(orderedRules)
    print(paint('bold', 'Providers'))
    printList(
      trace.map((said) => [
        said.provider,
        said.active === undefined ? paint('dim', 'not defined') : paintState(said.active ? 'on' : 'off'),
        said.provider === provider ? 'decides' : '',
      ]),
    )
  }
  warnings.forEach(warn)
  const hint = cause === 'undefined' && suggestion(input.name, toggles.getNames())
  if (hint) note(hint.trim())
  return active ? 0 : 1
}
