// Lets `npm start` and `npm test` be the first command in a fresh clone: installs if needed, then builds.
import { execSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { root } from './workspaces.js'

const run = (command) => execSync(command, { cwd: root, stdio: 'inherit' })

// Installing builds, too.
run(
  existsSync(join(root, 'node_modules/.package-lock.json'))
    ? 'npm run --silent build'
    : 'npm ci --include=dev',
)
