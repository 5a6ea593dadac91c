import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { launch, project } from './application.js'

async function output(...args) {
  const running = launch(project, args)
  const [status] = await running.exited
  return { status, log: running.log }
}

test('the sources hold against the real types of Next.js', async () => {
  const filter = (path) => !path.endsWith('next.d.ts')
  cpSync(join(project, 'node_modules/@togglery/adapter-next/src'), join(project, 'sources'), {
    recursive: true,
    filter,
  })
  const flags =
    '--noEmit --strict --skipLibCheck --module preserve --target es2023 --types node sources/index.ts'
  expect(await output('node_modules/typescript/bin/tsc', ...flags.split(' '))).toEqual({ status: 0, log: '' })
})

test('it loads in plain Node.js in both formats, where the API answers and wrong arguments are refused', async () => {
  cpSync(join(import.meta.dirname, 'fixtures/outside.js'), join(project, 'outside.js'))
  expect(await output('outside.js')).toEqual({ status: 0, log: '' })
})
