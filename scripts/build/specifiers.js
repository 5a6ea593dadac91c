import { parseAst } from 'rolldown/parseAst'

function specifierOf(node) {
  if (node.type === 'TSModuleDeclaration') return node.id
  if (node.type === 'CallExpression') return node.callee.name === 'require' ? node.arguments[0] : undefined
  return node.source
}

/**
 * Replaces the names of the modules that a file imports, requires or augments. `replace(name)` gives the new
 * text, with its quotes, or nothing. Through the parser, so that comments and templates for users' files stay.
 */
export function replaceSpecifiers(file, text, replace) {
  const edits = []
  const visit = (node) => {
    const { value, start, end } = specifierOf(node) ?? {}
    const replacement = typeof value === 'string' && replace(value)
    if (replacement) edits.push({ start, end, replacement })
    for (const child of Object.values(node)) if (child && typeof child === 'object') visit(child)
  }
  visit(parseAst(text, { lang: /\.d\.c?ts$/.test(file) ? 'dts' : 'js' }, file))
  return edits
    .sort((a, b) => b.start - a.start)
    .reduce((all, { start, end, replacement }) => all.slice(0, start) + replacement + all.slice(end), text)
}
