export { ownTests as default } from '../suites.ts'
