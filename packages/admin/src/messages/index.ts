import { OPERATOR_CATALOGUE, type OperatorInfo } from '@togglery/core/adapter'
import { feature } from './feature.js'
import { history } from './history.js'
import { list } from './list.js'
import { playground } from './playground.js'
import { release } from './release.js'
import { shell } from './shell.js'
import { targeting } from './targeting.js'
import { variants } from './variants.js'

/** For each operator: its name in the editor's list, and a condition with it in a sentence. */
type OperatorMessages = Record<`${'operator' | 'rule'}.${OperatorInfo['name']}`, string>

const operatorMessages = Object.fromEntries(
  OPERATOR_CATALOGUE.flatMap(({ name, words }) => [
    [`operator.${name}`, words],
    [`rule.${name}`, `{attribute} ${words} {values}`],
  ]),
) as OperatorMessages

const ownMessages = {
  ...shell,
  ...list,
  ...feature,
  ...targeting,
  ...release,
  ...variants,
  ...history,
  ...playground,
}

/**
 * All the dashboard's words. `{name}` is filled in. A key that ends in `.one` or `.other` is a plural form, and a
 * translation may add `.zero`, `.two`, `.few` and `.many`. `locale` formats numbers, dates and lists.
 */
export const defaultMessages: OperatorMessages & typeof ownMessages = { ...operatorMessages, ...ownMessages }

/** A translation, whole or in part. What it lacks stays English. */
export type Messages = Partial<Record<keyof typeof defaultMessages, string>> & Record<string, string>
