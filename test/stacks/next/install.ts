import { execFileSync } from 'node:child_process'
import { cpSync, mkdtempSync, realpathSync } from 'node:fs'
import { rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const here = import.meta.dirname
const root = join(here, '../../..')
const PACKAGES = ['adapter-next', 'admin', 'client', 'core', 'store-knex']

const run = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] })

/** Installs the packed packages and the umbrella beside Next.js, outside the checkout, where nothing else can be resolved. */
export default async function install({ provide }) {
  const project = realpathSync(mkdtempSync(join(tmpdir(), 'togglery-next-')))
  const remove = () => rm(project, { recursive: true, force: true })
  try {
    const filter = (path) => !/node_modules\/@?togglery/.test(path)
    for (const name of ['package.json', 'package-lock.json', '.npmrc', 'node_modules'])
      cpSync(join(here, name), join(project, name), { recursive: true, verbatimSymlinks: true, filter })
    const workspaces = PACKAGES.flatMap((name) => ['--workspace', `packages/${name}`])
    const packed = JSON.parse(
      run(
        root,
        'npm',
        'pack',
        '--json',
        '--pack-destination',
        project,
        '--ignore-scripts',
        '--include-workspace-root',
        ...workspaces,
      ),
    )
    run(project, 'npm', 'install', '--prefer-offline', ...packed.map(({ filename }) => `./${filename}`))
  } catch (error) {
    await remove()
    throw error
  }
  provide('project', project)
  return remove
}
