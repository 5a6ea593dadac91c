import assert from 'node:assert/strict'
import { connect } from 'node:net'
import { interleave, median, ratio, spawn } from '../harness.js'

const CONNECTIONS = 50
const ROUNDS = 10
const REQUEST = 'GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'
const ANSWER = /^HTTP\/1.1 200 .*\{"answers":\[true,\w+,\w+,false,true\]\}$/s

/** One request after another on a kept-alive connection. A bare socket, so that the client leaves the server a core. */
function send(port, count) {
  return new Promise((resolve, reject) => {
    const socket = connect(port, '127.0.0.1').setEncoding('latin1').on('error', reject).on('close', resolve)
    socket.write(REQUEST)
    socket.on('data', (response) => {
      assert.match(response, ANSWER)
      if (--count > 0) socket.write(REQUEST)
      else socket.end()
    })
  })
}

/** The mean of each process's turns: a collection of the heap falls into one turn, and belongs to all. */
const byProcess = (figures) =>
  Array.from({ length: figures.length / ROUNDS }, (_, set) =>
    figures.slice(set * ROUNDS, (set + 1) * ROUNDS).reduce((sum, figure) => sum + figure / ROUNDS, 0),
  )

export async function measure() {
  const results = {}
  for (const [framework, requests] of [
    ['Express', 16],
    ['Koa', 50],
  ]) {
    const turns = await interleave({
      names: ['bare', 'twin', 'plain', 'ambient'],
      sets: 10,
      warmUp: 8,
      rounds: ROUNDS,
      start: (mode) =>
        spawn(new URL('server.js', import.meta.url), [framework, mode.replace('twin', 'bare')]),
      async turn(child) {
        const [port, before] = [await child.call('port'), await child.call('cpu')]
        await Promise.all(Array.from({ length: CONNECTIONS }, () => send(port, requests)))
        const after = await child.call('cpu')
        return (after.microseconds - before.microseconds) / (after.requests - before.requests)
      },
    })
    const samples = Object.fromEntries(
      Object.entries(turns).map(([mode, figures]) => [mode, byProcess(figures)]),
    )
    results[framework] = {
      microseconds: median(samples.bare),
      // Two processes of the bare app differ too: this much is noise.
      twin: ratio(samples.twin, samples.bare),
      plain: ratio(samples.plain, samples.bare),
      ambient: ratio(samples.ambient, samples.bare),
    }
  }
  return results
}
