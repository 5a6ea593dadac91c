// The compiler turns each source file into JavaScript and declarations, in a cache from which dist/ is made.
// It checks no types, which `npm run typecheck` does: so the build is quick, and needs no adapter's framework.
import { execFileSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { entries, root, sourceOf } from '../workspaces.js'

const cache = join(root, 'node_modules/.cache/togglery')

export function compile(projects) {
  if (projects.length === 0) return
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  execFileSync(process.execPath, [tsc, '--build', '--noCheck', ...projects], { stdio: 'inherit' })
}

export function compilePackages() {
  const project = join(cache, 'tsconfig.json')
  const config = JSON.stringify({
    extends: join(root, 'tsconfig.base.json'),
    compilerOptions: {
      incremental: true,
      rootDir: root,
      outDir: '.',
      tsBuildInfoFile: 'tsconfig.tsbuildinfo',
      paths: Object.fromEntries(
        entries().map(({ specifier, folder, file }) => [specifier, [join(root, sourceOf(folder, file))]]),
      ),
    },
    include: [join(root, 'packages/*/src')],
  })
  if (!existsSync(project) || readFileSync(project, 'utf8') !== config) {
    // It may have come from another checkout, with which it may even share its files.
    rmSync(cache, { recursive: true, force: true })
    mkdirSync(cache, { recursive: true })
    writeFileSync(project, config)
  }
  compile([project])
}

/** What a source file has become, as `.js` or as `.d.ts`. */
export function compiled(source, extension) {
  const file = join(cache, relative(root, source)).replace(/\.tsx?$/, extension)
  return {
    code: readFileSync(file, 'utf8').replace(/^\/\/# sourceMappingURL=.*/m, ''),
    map: JSON.parse(readFileSync(`${file}.map`, 'utf8')),
  }
}
