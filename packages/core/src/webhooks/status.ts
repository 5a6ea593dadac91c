/** How one webhook is doing. Every process reports the same, and never the secret or the rest of the URL. */
export interface WebhookStatus {
  /** With the port, if the URL has one. */
  host: string
  format: 'json' | 'slack'
  /** `failing`: the last attempt failed, or none can be made. */
  state: 'ok' | 'failing'
  error: string | null
  /** ISO 8601. */
  failingSince: string | null
  /** Changes that the receiver has yet to accept. */
  pending: number
}
