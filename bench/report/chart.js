const TITLES = { onOff: 'On/off', rules: 'Role list and one attribute', rollout: '25% rollout' }
const [WIDTH, LEFT, RIGHT, ROW] = [720, 120, 80, 22]

/** Bars of the time for one check, on one linear scale. */
export function chart(results) {
  const checks = Object.fromEntries(Object.keys(TITLES).map((scenario) => [scenario, results[scenario]]))
  const longest = Math.max(...Object.values(checks).flatMap(({ nanoseconds }) => Object.values(nanoseconds)))
  const parts = []
  let y = 34
  for (const [scenario, { nanoseconds }] of Object.entries(checks)) {
    parts.push(`<text x="16" y="${(y += 34)}" font-weight="600">${TITLES[scenario]}</text>`)
    for (const [name, time] of Object.entries(nanoseconds).sort(([, a], [, b]) => a - b)) {
      const length = Math.max(1, Math.round(((WIDTH - LEFT - RIGHT) * time) / longest))
      const ours = name === 'Togglery'
      const weight = ours ? ' font-weight="600"' : ''
      y += ROW
      parts.push(
        `<text x="${LEFT - 8}" y="${y}" text-anchor="end"${weight}>${name}</text>`,
        `<rect x="${LEFT}" y="${y - 12}" width="${length}" height="15" fill="${ours ? '#0b7a55' : '#a9b2bd'}"/>`,
        `<text x="${LEFT + length + 6}" y="${y}"${weight}>${Math.round(time).toLocaleString('en')} ns</text>`,
      )
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 20}" width="${WIDTH}" font-family="system-ui, sans-serif" font-size="13" fill="#1c2430">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    '<text x="16" y="30" font-size="16" font-weight="600">Time for one check among 1,000 features (shorter is better)</text>',
    ...parts,
    '</svg>\n',
  ].join('\n')
}
