export const nameOf = (index) => `feature_number_${index}`
export const idOf = (index) => `user-${1_000_000 + index}`

/** A third each of plain, role-and-attribute and rollout features. The first hundred share the grants. */
export function features(count, grants = 0) {
  return Array.from({ length: count }, (_, index) => ({
    name: nameOf(index),
    enabled: true,
    conditions: [{}, { user_roles: ['admin', 'staff'], custom: { plan: 'pro' } }, { rollout: 25 }][index % 3],
    grants: Array.from({ length: index < 100 ? grants / 100 : 0 }, (_, at) => ({
      type: 'user',
      id: idOf(at * 100 + index),
    })),
  }))
}
