// The drivers are CommonJS, and `require` Node's own modules. In an ES module that esbuild has bundled, each such call
// throws unless there is a global `require`. So there, and only there, this adds one that knows just those modules.
// It must be imported before a driver.
import * as imported from '@togglery/core/store'

// Node.js and the other bundlers tag what `import *` gives. To try `require` itself would make webpack warn.
const byEsbuild = Object.prototype.toString.call(imported) !== '[object Module]'

function requireBuiltIn(name: string): unknown {
  const found = process.getBuiltinModule(name)
  if (found) return found
  throw Object.assign(new Error(`Cannot find module '${name}' in this bundle`), { code: 'MODULE_NOT_FOUND' })
}

if (byEsbuild && typeof __filename === 'undefined' && !('require' in globalThis))
  Object.assign(globalThis, { require: requireBuiltIn })
