import { figure } from './table.js'

const times = ({ faster }) => faster.median.toFixed(1)
const ours = ({ nanoseconds }) => figure(nanoseconds.Togglery)

/** The README's figures. */
export function headlines({ checks: { request, onOff, rollout }, stores, releases }) {
  const each = (read) => Object.values(stores).map(read)
  const worst = (read) => figure(Math.max(...each(read)))
  return [
    `- A request with a new scope and ten checks takes ${ours(request)} ns, with usage counting on. That is ${times(request)} times as fast as flagd on equal rules.`,
    `- Outside a scope, an on/off check takes ${ours(onOff)} ns and a 25% rollout ${ours(rollout)} ns: ${times(onOff)} and ${times(rollout)} times as fast as the fastest of four other Node.js libraries.`,
    `- A write reaches 8 other processes within ${worst(({ propagation }) => propagation.p99)} ms at the 99th percentile, on Redis and on PostgreSQL.`,
    `- In simulation, a release at 10% whose errors go from 1% to 50% is rolled back after a median of ${figure(releases.broken['1% to 50%'].median)} requests. At most ${(100 * Math.max(...Object.values(releases.harmless))).toFixed(1)}% of harmless releases are.`,
    `- 10,000 features with 100,000 grants load in at most ${worst(({ startUp }) => startUp.ours)} ms. 1,000,000 grants take at most ${worst(({ heap }) => heap)} MB.`,
  ].join('\n')
}
