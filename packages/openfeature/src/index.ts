export { ToggleryProvider } from './provider.js'
