import { sharedSuite } from '../shared-suite.ts'

export default sharedSuite(import.meta.dirname, 'NestJS')
