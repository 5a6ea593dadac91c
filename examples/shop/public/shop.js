import { featureToggle, liveToggles, subscribe } from '/client/index.js'

const paint = () => document.documentElement.classList.toggle('dark', featureToggle('dark_mode'))

paint()
subscribe(paint)
liveToggles('/toggles.json', { interval: 2 })

// While simulated shoppers are about, the panel follows their releases.
const simulation = () => document.getElementById('simulation')
async function follow() {
  const response = await fetch('/simulation').catch(() => {})
  if (!response?.ok) return
  simulation().outerHTML = await response.text()
  if (simulation().dataset.running === 'true') setTimeout(follow, 1000)
}
if (simulation()?.dataset.running === 'true') setTimeout(follow, 500)
