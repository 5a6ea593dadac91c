import { setTimeout as sleep } from 'node:timers/promises'
import type { TcpProxy } from '../support/tcp-proxy.js'
import type { Application } from './processes.js'
import type { randomFrom } from './random.js'
import type { SoakStore } from './stores.js'

export interface Scene {
  store: SoakStore
  /** One for each process, unless the store is a file. */
  proxies: TcpProxy[]
  victim: Application
  proxy: TcpProxy
  /** How long the fault lasts, or how far the store falls back. */
  ms: number
  random: ReturnType<typeof randomFrom>
}

export interface Fault {
  name: string
  needsServer?: boolean
  /** It befalls the store and not one process. A round has one such at most. */
  ofStore?: boolean
  loses?: boolean
  /** Resolves once the store can answer everyone. A busy client and silent links last beyond that, through the kill. */
  strike(scene: Scene): Promise<void>
}

export const FAULTS: Fault[] = [
  {
    name: 'busy',
    async strike({ victim, ms }) {
      await victim.ask('occupy')
      await sleep(ms)
    },
  },
  {
    name: 'silent',
    needsServer: true,
    async strike({ proxy, ms }) {
      await sleep(ms)
      proxy.silence()
    },
  },
  {
    name: 'cut',
    needsServer: true,
    async strike({ proxy, ms }) {
      for (let cuts = 0; cuts < 10; cuts++) await sleep(ms / 20).then(() => proxy.cut())
      proxy.down()
      await sleep(ms / 2)
      proxy.up()
    },
  },
  {
    name: 'freeze',
    async strike({ victim, ms }) {
      await sleep(ms / 5)
      victim.freeze()
      await sleep(ms)
      victim.thaw()
    },
  },
  {
    name: 'restart',
    needsServer: true,
    ofStore: true,
    async strike({ store, ms }) {
      await sleep(ms / 2)
      await store.servers!.restart(ms / 2)
    },
  },
  {
    name: 'restore',
    ofStore: true,
    loses: true,
    async strike({ store, ms, random }) {
      const restore = await store.backUp(random)
      await sleep(ms)
      await restore()
    },
  },
  {
    name: 'failover',
    needsServer: true,
    ofStore: true,
    loses: true,
    async strike({ store, proxies, ms }) {
      const promote = await store.servers!.lag()
      await sleep(ms)
      promote()
      for (const proxy of proxies) {
        proxy.pointTo(store.url)
        proxy.cut()
      }
    },
  },
]
