import { STATUS_CODES } from 'node:http'
import type { ToggleStatus } from '@togglery/core'
import { createGate, GateClosedError } from '@togglery/core/adapter'
import { navigation } from './navigation.js'
import { refusal } from './options.js'
import type { Visits } from './visits.js'

/** The statuses with which Next.js lets a page or an action end. */
const INTERRUPTS: Record<number, 'unauthorized' | 'forbidden' | 'notFound' | undefined> = {
  401: 'unauthorized',
  403: 'forbidden',
  404: 'notFound',
}

export async function passGate(
  visits: Visits,
  name: string,
  status: ToggleStatus,
  abort: number,
): Promise<void> {
  const gate = createGate(name, status, abort, STATUS_CODES)
  const { opened, responds } = await visits.current()
  if (responds) return gate(opened.scope)
  const interrupt = INTERRUPTS[abort]
  // Refused while the gate is open too, or it would first fail on the day that it is needed.
  if (!interrupt) {
    throw refusal(
      `Next.js cannot end a page or an action with ${abort}, only with 401, 403 or 404. ` +
        'Put this gate in toggles.proxy(), or in a route handler in toggles.wrap().',
    )
  }
  try {
    await gate(opened.scope)
  } catch (error) {
    if (error instanceof GateClosedError) (await navigation())[interrupt]()
    throw error
  }
}
