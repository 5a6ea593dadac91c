import babelTraverse, { type NodePath } from '@babel/traverse'
import type { Comment, Node } from '@babel/types'
import { Bindings } from '../scan/bindings.js'
import { parseSource } from '../scan/javascript.js'
import type { Vocabulary } from '../scan/vocabulary.js'
import { contains, endOf, startOf, type Edit, type Span } from './draft.js'

// Node.js gives the whole CommonJS module as the default export, and a bundler its `default`.
const traverse = 'default' in babelTraverse ? babelTraverse.default : babelTraverse

/** What the user has asked for. */
export interface Retirement {
  name: string
  keep: boolean
  vocabulary: Vocabulary
  /** Functions of the user's own that say whether the toggle is on. */
  functions: readonly string[]
}

/** What holds for a script through all its edits. */
export interface Setting extends Retirement {
  extension: string
  /** The rest of a Vue file, which sees the script's top-level names. */
  surroundings: string
}

/** One small change that keeps the behaviour. */
export interface Step {
  edits: Edit[]
  /** Code that the step's reasoning rests on, besides its statement and that one's neighbours. */
  restsOn?: Span
  /** What the user should look at afterwards. */
  remarks?: { at: Node; text: string }[]
}

export type Rule = (script: Script, path: NodePath) => Step | undefined

/** Matches a shape of code, and gives the way to tidy it. A shape that the user wrote is left alone. */
export type Tidying = (script: Script, path: NodePath) => (() => Step | undefined) | undefined

const NOT_VARIABLES = new Set(['label', 'imported', 'exported', 'meta'])

function namesVariable({ node, parent, key, listKey }: NodePath): boolean {
  // The parameters of a function's type.
  if (listKey === 'parameters') return false
  if (key === 'property' || key === 'key') return 'computed' in parent && parent.computed === true
  if (node.type === 'JSXIdentifier')
    return key === 'object' || (/Element$/.test(parent.type) && !/^[a-z]/.test(node.name))
  if (parent.type === 'TSQualifiedName') return key === 'left'
  return !NOT_VARIABLES.has(String(key)) && !/^(PrivateName|TSEnumMember)$/.test(parent.type)
}

/** The habits of a file, which new text follows. */
interface Style {
  lineEnd: string
  indent: string
  semicolon: string
  isModule: boolean
}

/** One version of a script, parsed. */
export class Script {
  /** Every node, each before those inside it. */
  readonly paths: NodePath[] = []
  readonly comments: Comment[]
  /** The parser's codes for the faults that it could read past. */
  readonly faults: string[]
  readonly bindings = new Bindings()
  readonly style: Style
  /** Strings and templates of several lines, in which indentation is content. */
  readonly verbatim: Node[] = []
  private readonly mentions = new Map<string, NodePath[]>()
  private readonly declarations = new Map<NodePath, Node | undefined>()

  constructor(
    readonly text: string,
    readonly setting: Setting,
    earlier?: Script,
  ) {
    const file = parseSource(text, setting.extension, {
      createParenthesizedExpressions: true,
      sourceType: earlier?.style.isModule ? 'module' : 'unambiguous',
    })
    this.comments = file.comments ?? []
    this.faults = (file.errors ?? []).map(({ reasonCode }) => reasonCode)
    const clash = file.errors?.find(({ reasonCode }) => reasonCode === 'VarRedeclaration')
    if (clash) throw new SyntaxError(clash.message)
    traverse(file, { enter: (path) => this.index(path) })
    this.style = earlier?.style ?? this.readStyle(file.program.sourceType === 'module')
  }

  source(span: Span): string {
    return this.text.slice(startOf(span), endOf(span))
  }

  commentsIn(start: number, end: number): Comment[] {
    return this.comments.filter((comment) => contains({ start, end }, comment))
  }

  /** Every identifier of that name, whichever variable it means. */
  named(name: string): NodePath[] {
    return this.mentions.get(name) ?? []
  }

  /** The identifier that declares the variable which this one means. */
  declarationOf(mention: NodePath): Node | undefined {
    if (!this.declarations.has(mention)) {
      // The name of a function belongs to the scope around it.
      const isOwnName = mention.key === 'id' && mention.parentPath?.isDeclaration()
      const { scope } = (isOwnName && mention.parentPath?.parentPath) || mention
      this.declarations.set(mention, scope.getBinding(this.nameOf(mention))?.identifier)
    }
    return this.declarations.get(mention)
  }

  /** The other places that may mean the variable which `id` declares. In doubt, a place counts. */
  usesOf(id: NodePath): NodePath[] {
    const declaration = this.leaksFromBlock(id) ? undefined : this.declarationOf(id)
    return this.named(this.nameOf(id)).filter(
      (it) => it !== id && (!declaration || it.key === 'typeName' || this.declarationOf(it) === declaration),
    )
  }

  /** Outside strict mode, a function that is declared in a block is also a `var` of the function around it. */
  leaksFromBlock(id: NodePath): boolean {
    const holder = id.parentPath?.parentPath
    if (id.parent.type !== 'FunctionDeclaration' || !holder) return false
    if (this.style.isModule || holder.isInStrictMode()) return false
    return !holder.isProgram() && !holder.parentPath?.isFunction()
  }

  /** Whether something that the syntax tree does not show may use the name: `eval`, JSDoc or a Vue template. */
  isUsedUnseen(name: string, atTopLevel: boolean): boolean {
    if (this.named('eval').some(({ key }) => key === 'callee')) return true
    const word = name.replaceAll('$', '\\$')
    const inType = new RegExp(`@\\w+\\s*\\{[^}]*(?<![\\w$])${word}(?![\\w$])|@jsx\\w*\\s+${word}\\b`)
    if (this.comments.some(({ value }) => inType.test(value))) return true
    if (!atTopLevel) return false
    // A template may write `OldCart` as `<old-cart>`, `isNew` as `:is-new`, and `vFocus` as `v-focus`.
    const inMarkup = new RegExp(`(?:[<:]|\\s(?=v-))${word.replace(/\B[A-Z]/g, '-?$&')}(?![\\w$-])`, 'i')
    const { surroundings } = this.setting
    const withoutTags = surroundings.replace(/<\/?\w+(?:-\w+)+/g, '')
    return inMarkup.test(surroundings) || new RegExp(`(?<![\\w$])${word}(?![\\w$])`).test(withoutTags)
  }

  nameOf({ node }: NodePath): string {
    return node.type === 'Identifier' || node.type === 'JSXIdentifier' ? node.name : ''
  }

  private index(path: NodePath): void {
    const { node } = path
    this.paths.push(path)
    this.bindings.note(node)
    const name = this.nameOf(path)
    if (name && namesVariable(path) && !this.mentions.get(name)?.push(path)) this.mentions.set(name, [path])
    const isText = node.type === 'TemplateElement' || node.type === 'StringLiteral'
    if (isText && /[\r\n]/.test(this.source(node))) this.verbatim.push(node)
  }

  private readStyle(isModule: boolean): Style {
    const simple = this.paths.filter(
      ({ type, inList }) =>
        inList && /^(Expression|Return)Statement$|^(Variable|Import)Declaration$/.test(type),
    )
    const closed = simple.filter(({ node }) => /\S;$/.test(this.source(node).slice(-2)))
    return {
      lineEnd: /\r\n|\n|\r/.exec(this.text)?.[0] ?? '\n',
      indent: /^(\t| {2,})[^\s*]/m.exec(this.text)?.[1] ?? '  ',
      semicolon: closed.length * 2 > simple.length ? ';' : '',
      isModule: isModule || /^m[jt]s$/.test(this.setting.extension),
    }
  }
}
