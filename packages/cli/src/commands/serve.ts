import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { bearerToken, createAdmin, type Messages } from '@togglery/admin'
import { requestListener } from '@togglery/core/node'
import { jsonObject, wholeNumber } from '../arguments.js'
import { codeOf, CommandError } from '../command-error.js'
import { readText } from '../project/decode.js'
import type { Session } from '../session.js'
import { note, print, quote } from '../terminal/output.js'
import { interrupted } from '../terminal/process.js'

const LOOPBACK = '127.0.0.1'

export async function serve(
  session: Session,
  input: { port?: string; readOnly?: boolean; messages?: string },
) {
  const { readOnly = false, messages: file } = input
  const port = wholeNumber(input.port ?? '4280', '--port', 0, 65535)
  const messages =
    file === undefined ? undefined : (jsonObject(await readText(session.path(file), file), file) as Messages)
  const toggles = await session.open({ creates: true, analytics: true, lasting: true })
  const { provider } = session.flags
  if (provider !== undefined && session.featuresOf(toggles).provider !== toggles.features.provider) {
    throw new CommandError(
      `The dashboard serves the store ${quote(toggles.features.provider)}, and cannot serve ${quote(provider)}.`,
      "Give that store's URL with --store instead of --provider.",
    )
  }
  if (!readOnly) session.writable(toggles)

  const token = randomBytes(24).toString('base64url')
  const authorize = bearerToken(token, { actor: session.author.actor ?? undefined })
  const server = createServer(requestListener(createAdmin(toggles, { authorize, readOnly, messages })))
  await once(server.listen(port, LOOPBACK), 'listening').catch((error: unknown) => {
    if (codeOf(error) !== 'EADDRINUSE') throw error
    throw new CommandError(
      `The port ${port} is in use. Choose another with --port, or any free one with --port 0.`,
    )
  })
  const stop = interrupted()
  print(`http://${LOOPBACK}:${(server.address() as AddressInfo).port}/?token=${token}`)
  note('The dashboard is at that link, for this machine only. Ctrl+C stops it.')
  await stop
  server.close().closeAllConnections()
}
