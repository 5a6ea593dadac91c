import type { JsonSchema, Operand } from './operands.js'
import { OPERATORS, type Operators } from './operators.js'

/** What an editor or a schema needs to know of one operator. Plain JSON. */
export interface OperatorInfo {
  name: keyof Operators
  kind: Operand['kind']
  /** In English, between the attribute and the operand. */
  words: string
  /** Of the operand. */
  schema: JsonSchema
  example?: string
  /** Whether `ignore_case` may stand beside it. */
  foldsCase?: true
}

/** Every operator, in the order in which an editor should offer them. */
export const OPERATOR_CATALOGUE: readonly OperatorInfo[] = Array.from(
  OPERATORS,
  ([name, { words, operand, foldsCase }]) => {
    const { kind, schema, example } = operand
    return {
      name: name as keyof Operators,
      kind,
      words,
      schema,
      ...(example && { example }),
      ...(foldsCase && { foldsCase }),
    }
  },
)
