/** What Togglery refuses, each by name. */
export const LIMITS = Object.freeze({
  /** Characters in a name, an entity type or an id. */
  nameLength: 255,
  /** Bytes of JSON in one feature's conditions, and likewise in its variants and in its ordered rules. */
  conditionsBytes: 2 ** 20,
  conditionsDepth: 16,
  /** Steps in a chain of `requires`. */
  requiresDepth: 64,
  variants: 100,
  /** Ordered rules of one feature. */
  rules: 200,
  /** Characters in the pattern of `matches`, and the steps that it may unfold to. */
  patternLength: 1000,
  patternSteps: 5000,
  tags: 100,
  /** Characters in a description or a reason. */
  textLength: 10_000,
  overridesPerRequest: 1000,
  requestBodyBytes: 2 * 2 ** 20,
  /** Bytes of JSON in a context that comes over HTTP. Each feature may read all of it. */
  contextBytes: 64 * 2 ** 10,
  /** Characters in one text of such a context, members of one list, and levels of nesting. */
  contextTextLength: 4096,
  contextListLength: 1000,
  contextDepth: 16,
  /** Open streams of one admin handler: the API's, and apart from those OFREP's. */
  eventStreams: 500,
  ofrepStreams: 5000,
  /** Distinct names that no provider defines, of which a store keeps usage counts. */
  unknownNames: 10_000,
  importBytes: 256 * 2 ** 20,
})
