/** One place where source code names a toggle. */
export interface Sighting {
  /** `possible`: a call such as `x.is('a')`, which counts only if the name is defined. */
  kind: 'use' | 'possible' | 'definition' | 'computed'
  /** For `computed`, the expression. */
  name: string
  line: number
}

/** Ours wherever they stand. */
const FUNCTIONS = [
  ...['featureToggle', 'featureFor', 'useToggle', 'requiredIfFeature', 'hasFeature'],
  ...['requireToggle', 'RequireToggle'],
  ...['isActiveFor', 'isActiveAsync', 'isEnabledFor', 'feature_toggle', 'setSessionVariant'],
]
/** Ours, unless the receiver is known to be something else. */
const CHECKS = ['isActive', 'isInactive']
/** Common words: ours only on a receiver that looks like toggles. */
const METHODS = ['is', 'variant', 'explain', 'when', 'requiredIf', 'isEnabled', 'isDisabled']
/** The browser client's. Other libraries have functions of these names, so it matters where they come from. */
const CLIENT = ['variant', 'value', 'useVariant', 'useValue']

const TOGGLES = /toggle|feature|flags?\b|\bscope\b/i
/** For `value`, which a switch on a page and a feature on a map have too. */
const SURELY_TOGGLES = /(?:toggles|flags)\b|^scope$|toggle_?(?:api|scope)|togglery/i
const OTHERS = /editor|rout(?:e|er)\b/i

export const RULE_PREFIX = 'required_if_feature:'
export const MAKERS = ['createToggleApi', 'defineConfig']

export const looksLikeToggles = (text: string): boolean => TOGGLES.test(text)

/** The test of a name, or of a module, that makes this call on it ours. */
export const receiverTest = (callee: string): RegExp => (callee === 'value' ? SURELY_TOGGLES : TOGGLES)

export const isClientCall = (callee: string): boolean => CLIENT.includes(callee)

/** The names in a text of validation rules. */
export function namesInRules(text: string): string[] {
  const [, ...rules] = text.split(RULE_PREFIX)
  return rules.map((rule) => rule.replace(/\|.*|,[^,|]*(\|.*)?$/s, '').trim()).filter(Boolean)
}

/** Which calls name a toggle. */
export class Vocabulary {
  /** A file that does not match is not parsed. */
  readonly hint: RegExp
  private readonly functions: Set<string>

  constructor(own: readonly string[] = []) {
    this.functions = new Set([...FUNCTIONS, ...own])
    const escape = (word: string) => word.replace(/[^\w]/g, '\\$&')
    const words = [
      ...this.functions,
      ...CHECKS,
      ...MAKERS,
      'setConditional',
      RULE_PREFIX,
      'togglery/client',
    ].map(escape)
    this.hint = new RegExp(
      `${words.join('|')}|\\b(?:${[...METHODS, ...CLIENT].join('|')})(?:\\?\\.)?[(<]|\\bFeature\\b|@\\w*feature`,
    )
  }

  /** What a call means. `receiver` is the text before the dot, and `bound` says that it holds our API. */
  classify(callee: string, receiver: string, bound = false): Sighting['kind'] | undefined {
    if (this.functions.has(callee)) return 'use'
    if (callee === 'setConditional') return 'definition'
    const ours = bound || receiverTest(callee).test(receiver)
    if (CHECKS.includes(callee)) return ours || !OTHERS.test(receiver) ? 'use' : undefined
    return METHODS.includes(callee) || isClientCall(callee) ? (ours ? 'use' : 'possible') : undefined
  }

  /** Whether a call that has no literal name is worth reporting. `isActive(user)` alone is not. */
  reportsComputed(callee: string, receiver: string, bound = false): boolean {
    return this.functions.has(callee) || bound || receiverTest(callee).test(receiver)
  }
}
