export { testRepository, type ConformanceOptions } from './conformance.js'
export { fakeToggles, type FakeToggles, type FakeValue } from './fake-toggles.js'
