import { MemoryFeatureRepository } from '@togglery/core'
import { modelSuite } from './model-suite.js'

modelSuite(async () => {
  const repository = new MemoryFeatureRepository()
  return () => repository
})
