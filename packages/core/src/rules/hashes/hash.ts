/** Another system's way from an id to a bucket. Each function is made once for a seed. */
export interface Hash {
  /** In thousandths of a percent: a rollout holds while this is below its percentage. */
  bucket(seed: string): (id: string) => number
  /** From 0 up to `total`: a split serves the first variant whose running weight is above it. */
  place(seed: string, total: number): (id: string) => number
}

/** For a system that scales one fraction, `part` over `whole`, to both. */
export function scaled(whole: number, part: (seed: string, id: string) => number): Hash {
  const place = (seed: string, total: number) => (id: string) => (part(seed, id) * total) / whole
  return { bucket: (seed) => place(seed, 100_000), place }
}
