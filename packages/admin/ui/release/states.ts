import type { Feature, Release } from '@togglery/core'

export const isOver = ({ state }: Release) => state === 'done' || state === 'rolled_back'

/** Whether a release would change it without anyone's doing. */
export const isMoving = ({ release }: Feature) =>
  release?.state === 'running' || release?.state === 'scheduled'
