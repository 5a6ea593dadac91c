import { serve } from '../harness.js'

// A fault that is never caught takes Infinity requests, which arrives as null.
serve({
  async harmless(bundle, name, runs) {
    const { BUSIER, HARMLESS, falseRollbacks } = await import(bundle)
    return falseRollbacks(name === null ? BUSIER : HARMLESS[name], runs)
  },
  async broken(bundle, name, runs, plain) {
    const { BROKEN, requestsUntilCaught } = await import(bundle)
    return requestsUntilCaught({ ...BROKEN[name], plain }, runs)
  },
})
