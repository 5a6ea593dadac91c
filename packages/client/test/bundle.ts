import { fileURLToPath } from 'node:url'
import { build } from 'vite'

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url))

/** One script of `entry` and all that it imports, with React in development mode, where it reports mismatches. */
export async function bundle(entry, { minify = false } = {}) {
  const [{ output }] = await build({
    configFile: false,
    logLevel: 'error',
    define: { 'process.env.NODE_ENV': '"development"' },
    resolve: {
      alias: {
        '@togglery/client/react': path('../src/react/index.ts'),
        '@togglery/client': path('../src/index.ts'),
      },
    },
    build: { write: false, minify, lib: { entry: path(entry), formats: ['iife'], name: 'togglery' } },
  })
  return output[0].code
}
