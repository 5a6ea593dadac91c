/** What Togglery refuses, each by name. */
export const LIMITS = Object.freeze({
  /** Characters in a name, an entity type or an id. */
  nameLength: 255,
  /** Bytes of JSON in one feature's conditions, and likewise in its variants. */
  conditionsBytes: 2 ** 20,
  conditionsDepth: 16,
  /** Steps in a chain of `requires`. */
  requiresDepth: 64,
  variants: 100,
  tags: 100,
  /** Characters in a description or a reason. */
  textLength: 10_000,
  overridesPerRequest: 1000,
  requestBodyBytes: 2 * 2 ** 20,
  /** Distinct names that no provider defines, of which a store keeps usage counts. */
  unknownNames: 5000,
  importBytes: 256 * 2 ** 20,
})
