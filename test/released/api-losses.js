// Finds what a program that compiled against older declarations would miss in newer ones. It walks both through the
// compiler, so a declaration may move, or be renamed behind its export. Plain assignability would not do: it tells
// two copies of a class apart, and refuses a new error code or a new method.
import ts from 'typescript'

const { TypeFlags, SymbolFlags, SignatureKind, ModifierFlags } = ts
const NULLISH = TypeFlags.Undefined | TypeFlags.Null | TypeFlags.Void

const partsOf = (type) => (type.isUnion() ? type.types : [type])
const isOptional = (member) => Boolean(member.flags & SymbolFlags.Optional)
const has = (member, flag) =>
  Boolean(member.valueDeclaration && ts.getCombinedModifierFlags(member.valueDeclaration) & flag)
const isStructured = (type) => Boolean(type.flags & (TypeFlags.Object | TypeFlags.Intersection))

/** `given` is true for a value that the program gives to the library, and false for one that it gets. */
class Comparison {
  #results = new Map()

  constructor(checker, isOurs) {
    this.checker = checker
    this.isOurs = isOurs
  }

  types(old, now, given, at) {
    if (old === now) return []
    const key = `${old.id} ${now.id} ${given}`
    if (this.#results.has(key)) return this.#results.get(key)
    // A type that contains itself holds until shown otherwise.
    this.#results.set(key, [])
    const losses = [...new Set(this.#unions(old, now, given, at))]
    if (isStructured(old)) this.#results.set(key, losses)
    else this.#results.delete(key)
    return losses
  }

  #unions(old, now, given, at) {
    if (now.flags & TypeFlags.Any || (given && now.flags & TypeFlags.Unknown)) return []
    if (!given && old.flags & (TypeFlags.Unknown | TypeFlags.Void)) return []
    const isNullable = (type) => partsOf(type).some(({ flags }) => flags & NULLISH)
    if (!given && isNullable(now) && !isNullable(old)) return [`${at} may now be missing`]
    return partsOf(old)
      .filter(({ flags }) => given || !(flags & NULLISH))
      .flatMap((part) => {
        const tries = partsOf(now)
          .map((other) => this.#parts(part, other, given, at))
          .filter(Boolean)
        const lost = `${at} no longer ${given ? 'takes' : 'has'} ${this.checker.typeToString(part)}`
        return tries.sort((a, b) => a.length - b.length)[0] ?? [lost]
      })
  }

  /** Undefined when the two are not of one kind. */
  #parts(old, now, given, at) {
    const { checker } = this
    if (old.flags & TypeFlags.Instantiable && now.flags & TypeFlags.Instantiable) {
      const [from, to] = [old, now].map(
        (type) => checker.getBaseConstraintOfType(type) ?? checker.getUnknownType(),
      )
      return given ? this.types(from, to, given, at) : []
    }
    const fits = () => (given ? checker.isTypeAssignableTo(old, now) : checker.isTypeAssignableTo(now, old))
    if (!isStructured(old) || !isStructured(now))
      return fits() || (!(now.flags & TypeFlags.Unknown) && checker.isTypeAssignableTo(old, now))
        ? []
        : undefined
    const [oldName, nowName] = [old, now].map((type) => this.#foreignName(type))
    if (!oldName && !nowName) return this.#objects(old, now, given, at)

    const lists = ['Array', 'ReadonlyArray', 'Iterable']
    const [from, to] = (given ? [oldName, nowName] : [nowName, oldName]).map((name) => lists.indexOf(name))
    if (oldName !== nowName && !(from >= 0 && to > from)) return fits() ? [] : undefined
    const [before, after] = [old, now].map((type) => (type.target ? checker.getTypeArguments(type) : []))
    return before
      .slice(0, oldName === nowName ? old.target?.typeParameters?.length : 1)
      .flatMap((argument, index) =>
        after[index] ? this.types(argument, after[index], given, at) : `${at} is shorter`,
      )
  }

  /** A class or interface of the language or of another package is known by its name and type arguments. */
  #foreignName(type) {
    if (this.checker.isTupleType(type)) return 'tuple'
    const { symbol } = type
    const isNamed = symbol?.flags & (SymbolFlags.Class | SymbolFlags.Interface)
    return isNamed && !this.isOurs(symbol.declarations[0].getSourceFile()) ? symbol.name : undefined
  }

  #members(type) {
    const members = this.checker.getPropertiesOfType(type)
    return new Map(
      members
        .filter((member) => !has(member, ModifierFlags.Private) && !/^(#|prototype$)/.test(member.name))
        .map((member) => [member.name.replace(/^(__@\w+)@\d+$/, '$1'), member]),
    )
  }

  #objects(old, now, given, path) {
    const { checker } = this
    const isClass = Boolean(old.symbol?.flags & SymbolFlags.Class)
    const at = isClass || old.symbol?.flags & SymbolFlags.Interface ? old.symbol.name : path
    // An instance of our class comes from us, wherever it then goes.
    if (isClass && given && now.symbol?.name === old.symbol.name) return this.types(old, now, false, at)
    const [before, after] = [this.#members(old), this.#members(now)]
    const kept = [...before].flatMap(([name, member]) => {
      const other = after.get(name)
      // A parameter may ask for less than a whole instance.
      if (!other) return isClass && given ? [] : `${at}.${name} is gone`
      if (given && isOptional(member) && !isOptional(other)) return `${at}.${name} is now required`
      return this.types(
        checker.getTypeOfSymbol(member),
        checker.getTypeOfSymbol(other),
        given,
        `${at}.${name}`,
      )
    })
    const demanded = [...after]
      .filter(([name, member]) => !before.has(name) && !isOptional(member))
      .filter(([, member]) => (given && !isClass) || has(member, ModifierFlags.Abstract))
      .map(([name]) => `${at}.${name} is new and required`)
    const indexes = checker.getIndexInfosOfType(old).flatMap(({ keyType, type }) => {
      const other = checker.getIndexInfosOfType(now).find((index) => index.keyType === keyType)
      return other ? this.types(type, other.type, given, `${at}[]`) : `${at}[] is gone`
    })
    const calls = [SignatureKind.Call, SignatureKind.Construct].flatMap((kind) =>
      checker.getSignaturesOfType(old, kind).flatMap((signature) => {
        const tries = checker
          .getSignaturesOfType(now, kind)
          .map((other) => this.#calls(signature, other, given, at))
        return tries.sort((a, b) => a.length - b.length)[0] ?? `${at} can no longer be called`
      }),
    )
    return [...kept, ...demanded, ...indexes, ...calls]
  }

  #calls(old, now, given, at) {
    const { checker } = this
    const takesRest = now.declaration && ts.hasRestParameter(now.declaration)
    const parameters = old.parameters.flatMap(({ name }, index) =>
      index < now.parameters.length || takesRest
        ? this.types(
            old.getTypeParameterAtPosition(index),
            now.getTypeParameterAtPosition(index),
            !given,
            `${at}(${name})`,
          )
        : `${at}(${name}) is gone`,
    )
    const needsMore = !given && now.minArgumentCount > old.minArgumentCount
    const [before, after] = [old, now].map((signature) => checker.getReturnTypeOfSignature(signature))
    return [
      ...parameters,
      ...(needsMore ? [`${at} needs more arguments`] : []),
      ...this.types(before, after, given, `${at}()`),
    ]
  }
}

/**
 * @param entries for each entry, its `name` and the paths of its `old` and its `now` declarations
 * @returns a sentence for each loss
 */
export function apiLosses(entries, options = { types: ['node'] }) {
  const files = entries.flatMap(({ old, now }) => [old, now ?? []].flat())
  const program = ts.createProgram(files, { strict: true, module: ts.ModuleKind.NodeNext, ...options })
  const checker = program.getTypeChecker()
  const comparison = new Comparison(checker, ({ fileName }) => !fileName.includes('/node_modules/'))
  const exportsOf = (file) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
    return new Map(symbols.map((symbol) => [symbol.name, symbol]))
  }
  const meaningsOf = (symbol) => {
    const target = symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
    const isValue = target.flags & SymbolFlags.Value && !checker.getTypeOnlyAliasDeclaration(symbol)
    return {
      value: isValue && checker.getTypeOfSymbol(target),
      type: target.flags & SymbolFlags.Type && checker.getDeclaredTypeOfSymbol(target),
    }
  }
  const losses = entries.flatMap(({ name: entry, old, now }) => {
    if (!now) return `${entry} is gone`
    const after = exportsOf(now)
    return [...exportsOf(old)].flatMap(([name, symbol]) => {
      if (!after.has(name)) return `${entry} no longer exports ${name}`
      const meanings = meaningsOf(after.get(name))
      return Object.entries(meaningsOf(symbol)).flatMap(([meaning, type]) => {
        if (!type) return []
        if (!meanings[meaning]) return `${entry} no longer exports ${name} as a ${meaning}`
        const found = comparison.types(type, meanings[meaning], false, name)
        // Whether a type is given or got shows only where a value uses it. By itself it must just keep its parts.
        return meaning === 'value' ? found : found.filter((loss) => / is gone$| no longer has /.test(loss))
      })
    })
  })
  return [...new Set(losses)]
}
