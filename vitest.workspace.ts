import { existsSync, readdirSync } from 'node:fs'

/** One project for each package and example that has tests, and one for the tests that span packages. */
export default ['packages', 'examples']
  .filter((parent) => existsSync(parent))
  .flatMap((parent) => readdirSync(parent).map((name) => ({ name, folder: `${parent}/${name}/test` })))
  .concat({ name: 'system', folder: 'test' })
  .filter(({ folder }) => existsSync(folder))
  .map(({ name, folder }) => ({
    extends: true as const,
    test: {
      name,
      include: [`${folder}/**/*.test.{ts,tsx}`],
      exclude: ['**/fixtures/**', 'test/stacks/**', '**/node_modules/**'],
    },
  }))
