/** The dashboard under a name inside its folder, which no host adds a slash to or takes one from. */
export const INDEX = '/index.html'

export const OFREP_FLAGS = '/ofrep/v1/evaluate/flags'
export const OFREP_EVENTS = '/ofrep/v1/events'

/** Some hosts redirect every path to its form with a closing slash. */
export const withoutSlash = (path: string) => path.replace(/(?<=.)\/$/, '')
