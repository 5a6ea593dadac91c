import { note, number, plural } from '../terminal/output.js'

const QUIET_MS = 1000
const EVERY_MS = { terminal: 200, log: 2000 }

/** Works through the items. Once that has taken a second, it shows on standard error how far it is. */
export async function counted<Item>(
  step: string,
  noun: string,
  items: readonly Item[],
  work: (item: Item) => void | Promise<void>,
): Promise<void> {
  const { stderr } = process
  let due = performance.now() + QUIET_MS
  let shown = false
  for (const [done, item] of items.entries()) {
    if (performance.now() >= due) {
      const line = `${step} ${number(done)} of ${plural(items.length, noun)}…`
      if (stderr.isTTY) stderr.write(`\r\x1b[K${line}`)
      else note(line)
      due = performance.now() + EVERY_MS[stderr.isTTY ? 'terminal' : 'log']
      shown = true
    }
    await work(item)
  }
  if (shown && stderr.isTTY) stderr.write('\r\x1b[K')
}
