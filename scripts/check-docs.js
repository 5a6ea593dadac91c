// Type-checks each ```ts block of the manual against the built packages, follows each relative link, and looks in the
// source for each message that the troubleshooting page quotes.
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import ts from 'typescript'
import { entries, inUmbrellaSpelling, packages, root, workspaces } from './workspaces.js'

const GLOBALS = `
  declare const toggles: import('togglery').ToggleApi
  declare const knex: import('knex').Knex
  declare const redis: import('ioredis').Redis
  declare const app: import('express').Express
`

const pages = ['.', 'docs', ...workspaces()].flatMap((folder) =>
  readdirSync(join(root, folder), { recursive: folder === 'docs' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name)),
)
const read = (page) => readFileSync(join(root, page), 'utf8')
const prose = (page) => read(page).replace(/^```.*?^```/gms, '')

function brokenLinks(page) {
  const slug = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-')
  return [...prose(page).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page
    const headings = () => [...prose(target).matchAll(/^#+ (.*)/gm)].map(([, heading]) => slug(heading))
    return existsSync(join(root, target)) && (!anchor || headings().includes(anchor))
      ? []
      : `${page}: broken link ${link.slice(1)}`
  })
}

/** Code runs as pasted after the README's install line. Only the separate packages' own pages use their names. */
function otherSpellings(page) {
  if (page.startsWith('packages/') || page === 'docs/guides/installing.md') return []
  return Array.from(
    read(page).matchAll(/^ *```.*?^ *```/gms),
    ([code]) => code.match(/@togglery\/[\w/-]+/g) ?? [],
  )
    .flat()
    .map((name) => `${page}: write ${name} as ${inUmbrellaSpelling(name)}`)
}

/** A table of messages quotes them as code, in its first column. */
function staleMessages(page) {
  const source = packages()
    .flatMap(({ folder }) =>
      readdirSync(join(root, folder, 'src'), { recursive: true }).map((name) => join(folder, 'src', name)),
    )
    .filter((file) => /\.tsx?$/.test(file))
    .map(read)
    .join('\n')
    .replace(/['"`] \+\s+['"`]/g, '')
  const tables = read(page).match(/^\| (Message|It is off because) .*\n(\|.*\n)+/gm) ?? []
  if (tables.length === 0) return [`${page}: no table of messages was found`]
  return [...tables.join('').matchAll(/^\|([^|]*)/gm)]
    .flatMap(([, cell]) => Array.from(cell.matchAll(/`(.*?)`/g), ([, quote]) => quote))
    .filter((quote) => !source.includes(quote))
    .map((quote) => `${page}: no message says "${quote}"`)
}

// The tests of each stack compile and run its page's code, with a framework that is not installed here.
const blocks = pages
  .filter((page) => !page.startsWith('docs/stacks/') || page.endsWith('express-and-koa.md'))
  .flatMap((page) =>
    [...read(page).matchAll(/^```(tsx?)\n(.*?)^```/gms)].map(({ 1: extension, 2: code, index, input }) => {
      const line = input.slice(0, index).split('\n').length + 1
      return {
        page,
        line,
        file: join(root, `example-${page.replace(/\W/g, '-')}-${line}.${extension}`),
        code: `${code}export {}\n`,
      }
    }),
  )

// The umbrella's own dist/ is a copy that only an install makes, so it may be older than the packages' builds.
const paths = Object.fromEntries(
  entries().map(({ specifier, folder, file }) => [
    inUmbrellaSpelling(specifier),
    [join(root, folder, file.replace(/js$/, 'd.ts'))],
  ]),
)

function typeErrors(group) {
  const files = new Map([
    [join(root, 'example-globals.d.ts'), { code: GLOBALS }],
    ...group.map((block) => [block.file, block]),
  ])
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    jsx: ts.JsxEmit.ReactJSX,
    types: ['node'],
    paths,
  }
  const host = ts.createCompilerHost(options)
  host.readFile = (file) => files.get(file)?.code ?? ts.sys.readFile(file)
  return ts
    .getPreEmitDiagnostics(ts.createProgram([...files.keys()], options, host))
    .map(({ file, start, messageText }) => {
      const { page = file?.fileName, line = 1 } = files.get(file?.fileName) ?? {}
      return `${page}:${line + (file?.getLineAndCharacterOfPosition(start).line ?? 0)}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`
    })
}

// A block that augments a module would change the others.
const apart = blocks.filter(({ code }) => /declare (module|global)/.test(code))
const groups = [blocks.filter((block) => !apart.includes(block)), ...apart.map((block) => [block])]
const faults = [
  ...pages.flatMap(brokenLinks),
  ...pages.flatMap(otherSpellings),
  ...staleMessages('docs/troubleshooting.md'),
  ...groups.flatMap(typeErrors),
]
console.log(
  faults.join('\n') || `${blocks.length} examples compile, and the links of ${pages.length} pages hold.`,
)
process.exitCode = faults.length > 0 ? 1 : 0
