import { sharedSuite } from '../suites.ts'

export default sharedSuite(import.meta.dirname, 'NestJS')
