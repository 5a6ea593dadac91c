import { setTimeout as sleep } from 'node:timers/promises'
import { TcpProxy } from '../support/tcp-proxy.js'
import { FAULTS, type Fault } from './faults.js'
import { digestOfHeld, Ledger, type Violation } from './ledger.js'
import { startApplication, type Application } from './processes.js'
import { randomFrom } from './random.js'
import type { SoakStore } from './stores.js'

const PROCESSES = 3
const TIMEOUT_MS = 1000
/** For a loaded machine, beyond the three timeouts that are promised. */
const SLACK_MS = 17_000
const LOG_LINES = 40

export interface SoakOptions {
  kind: string
  seed: number
  ms: number
  /** Checkouts whose built packages the processes run, in turn. */
  builds: string[]
  print(line: string): void
}

/** Whether the condition came true in time. */
async function within(ms: number, condition: () => Promise<boolean>): Promise<boolean> {
  for (const deadline = performance.now() + ms; !(await condition()); await sleep(100)) {
    if (performance.now() > deadline) return false
  }
  return true
}

/** Rounds of faults on one store: write, strike, kill, heal, and judge. */
export class Soak {
  readonly violations: Violation[] = []
  readonly faults = new Map<string, number>()
  /** From the first try at each kill until every process followed it. */
  readonly killMs: number[] = []
  readonly ledger = new Ledger()
  rounds = 0
  private readonly applications: Application[] = []
  private readonly proxies: TcpProxy[] = []
  private readonly started = performance.now()
  private deck: Fault[] = []
  private log: string[] = []
  private slowWrites: string[] = []

  constructor(
    private readonly store: SoakStore,
    private readonly options: SoakOptions,
  ) {}

  async run(): Promise<void> {
    try {
      await this.start()
      const end = performance.now() + this.options.ms
      // The first deck is played out whatever the time, so that every fault strikes.
      const kinds = this.possible.length
      while ((performance.now() < end || this.rounds < kinds) && (await this.round()));
    } catch (error) {
      this.report([{ promise: 'the run ends', text: String(error) }])
    } finally {
      await Promise.all(this.applications.map((application) => application.stop()))
      await Promise.all(this.proxies.map((proxy) => proxy.close()))
    }
  }

  private get title(): string {
    return `${this.options.kind}, seed ${this.options.seed}, round ${this.rounds}`
  }

  private get possible(): Fault[] {
    return FAULTS.filter(({ needsServer }) => !needsServer || this.store.servers)
  }

  private async start(): Promise<void> {
    const { kind, seed, builds } = this.options
    for (let index = 0; index < PROCESSES; index++) {
      if (this.store.servers) this.proxies.push(await TcpProxy.start(this.store.url))
      const name = `p${index}`
      const url = this.proxies[index]?.url ?? this.store.url
      const settings = {
        name,
        kind,
        url,
        seed,
        build: builds[index % builds.length],
        timeout: TIMEOUT_MS / 1000,
      }
      this.applications.push(await startApplication(settings, (message) => this.hear(name, message)))
    }
    await this.applications[0].ask('migrate')
    await this.askAll('start')
  }

  /** Resolves to whether the store is fit for another. */
  private async round(): Promise<boolean> {
    const { applications, proxies, store } = this
    const random = randomFrom(`${this.options.seed} ${this.options.kind} ${++this.rounds}`)
    if (this.deck.length === 0) this.deck = random.shuffle(this.possible)
    const first = this.deck.pop()!
    const others = this.possible.filter((fault) => fault !== first && !(fault.ofStore && first.ofStore))
    const faults = random.below(2) === 0 ? [first] : [first, random.pick(others)]
    const scenes = faults.map(() => {
      const index = random.below(PROCESSES)
      return {
        store,
        proxies,
        random,
        victim: applications[index],
        proxy: proxies[index],
        ms: 400 + random.below(1600),
      }
    })
    this.log = []
    this.slowWrites = []
    const drawn = faults
      .map(
        ({ name, ofStore }, at) =>
          `${name} ${ofStore ? '' : `${scenes[at].victim.name} `}${scenes[at].ms} ms`,
      )
      .join(' + ')
    this.note(drawn)
    for (const { name } of faults) this.faults.set(name, (this.faults.get(name) ?? 0) + 1)

    const found: Violation[] = []
    if (!(await this.flip('switchOn', applications[0])))
      throw new Error('A write did not arrive, with no fault')
    await this.askAll('startWriting')
    await Promise.all(faults.map((fault, at) => fault.strike(scenes[at])))
    for (const text of store.stoppedRestores?.splice(0) ?? [])
      found.push({ promise: 'a restore goes through', text })

    // Half of the kills are made by the process that suffers.
    const killer = random.pick([scenes[0].victim, random.pick(applications)])
    this.note(`the store can answer; ${killer.name} kills`)
    const start = performance.now()
    if (await this.flip('kill', killer)) this.killMs.push(performance.now() - start)
    else found.push({ promise: 'a kill arrives', text: `from ${killer.name}: ${await this.describe()}` })

    const killMs = Math.round(performance.now() - start)
    if (killMs > 3 * TIMEOUT_MS)
      this.options.print(
        [
          `${this.title}: the kill of ${killer.name} took ${killMs} ms, after ${drawn}`,
          ...this.slowWrites.slice(-3),
        ].join('; '),
      )

    for (const proxy of proxies) proxy.thaw()
    await this.askAll('relieve')
    await this.askAll('stopWriting')
    this.note('all faults have ended')
    const stored = await this.converge()
    if (stored)
      found.push(
        ...this.ledger.judge(
          stored,
          faults.some(({ loses }) => loses),
        ),
      )
    else found.push({ promise: 'convergence', text: await this.describe() })
    this.report(found)
    // Once the store and the ledger differ, every later state would be called invented.
    return stored !== undefined && this.ledger.addsUp
  }

  /** Tries a write until it is acknowledged, as a person would, and waits until every process follows. */
  private flip(command: 'switchOn' | 'kill', writer: Application): Promise<boolean> {
    let written = false
    return within(3 * TIMEOUT_MS + SLACK_MS, async () => {
      written ||= (await writer.ask(command)) === 'acknowledged'
      return (
        written && (await this.askAll('look')).every(({ switchOn }) => switchOn === (command === 'switchOn'))
      )
    })
  }

  /** What the store holds, once every process serves just that and says `ok`. */
  private async converge() {
    let stored
    const agreed = await within(3 * TIMEOUT_MS + SLACK_MS, async () => {
      stored = await this.applications[0].ask('read').catch((error) => void this.note(String(error)))
      if (!stored) return false
      const expected = digestOfHeld(stored.features)
      return (await this.askAll('look')).every(
        ({ digest, state, revision }) =>
          digest === expected && state === 'ok' && revision === stored.head.revision,
      )
    })
    return agreed ? stored : undefined
  }

  private askAll(command: string) {
    return Promise.all(this.applications.map((application) => application.ask(command)))
  }

  private async describe(): Promise<string> {
    const views = (await this.askAll('look')).map(
      ({ state, revision, digest, switchOn, error }, index) =>
        `p${index} is ${state} at revision ${revision} (${digest}), switch ${switchOn ? 'on' : 'off'}${error ? `, ${error.code}` : ''}`,
    )
    return views.join('; ')
  }

  private hear(from: string, message): void {
    this.ledger.hear(from, message)
    if (message.type === 'outcome' && message.ms > 2 * TIMEOUT_MS) {
      this.slowWrites.push(`${message.reason} took ${message.ms} ms and ${message.tries} commits`)
    }
    if (message.type === 'error') this.note(`${from} ${message.code} ${message.message}`)
    if (message.type === 'log' && !/FEATURE_(NOT_FOUND|EXISTS)|is still on for/.test(message.text))
      this.note(`${from} ${message.text}`)
  }

  /** Keeps the first of lines that differ only in their numbers. */
  private note(text: string): void {
    const shape = (line: string) => line.replace(/(?<!\bp)\d+/g, '')
    const line = `${((performance.now() - this.started) / 1000).toFixed(2)} s  ${text}`
    if (this.log.length < LOG_LINES && !this.log.some((known) => shape(known) === shape(line)))
      this.log.push(line)
  }

  private report(found: Violation[]): void {
    if (found.length === 0) return
    this.violations.push(...found)
    const lines = found.slice(0, 5).map(({ promise, text }) => `  BROKEN, ${promise}: ${text}`)
    if (found.length > 5) lines.push(`  and ${found.length - 5} more`)
    this.options.print([this.title, ...lines, ...this.log.map((line) => `    ${line}`)].join('\n'))
  }
}
