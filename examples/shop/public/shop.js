import { featureToggle, liveToggles, subscribe } from '/client/index.js'

const paint = () => document.documentElement.classList.toggle('dark', featureToggle('dark_mode'))

paint()
subscribe(paint)
liveToggles('/toggles.json', { interval: 2 })
