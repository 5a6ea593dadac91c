export function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage)
  } catch {
    // Where the browser forbids storage, a choice lasts as long as the page.
    return undefined
  }
}
