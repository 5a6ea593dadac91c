// A stored format. Version 1: { format, version, features }, each feature with its seed, runs and grants.
import type { ExportedFeature, ImportedFeature } from '@togglery/core'
import { CommandError } from '../command-error.js'
import { toJson } from '../terminal/output.js'

const FORMAT = 'togglery-export'
const VERSION = 1

/** Matches the start of an export in either form. */
export const EXPORT_SIGNATURE = /^\ufeff?(\{\s*"format":\s*"togglery-export"|name,enabled,killed,)/

/** In pieces, and without a date: two exports of the same state are the same text. A grant takes one line. */
export function* exportText(features: ExportedFeature[]): Generator<string> {
  yield `{\n  "format": "${FORMAT}",\n  "version": ${VERSION},\n  "features": [`
  for (const [index, { grants, name, enabled, killed, ...others }] of features.entries()) {
    // Stores hand fields back in orders of their own.
    const sorted = Object.entries(others).sort(([a], [b]) => (a < b ? -1 : 1))
    const fields = [...Object.entries({ name, enabled, killed }), ...sorted].map(
      ([key, value]) => `      ${toJson(key)}: ${toJson(value, 0)},\n`,
    )
    const lines = grants.map(({ type, id }) => `\n        ${toJson({ type, id }, 0)}`).join(',')
    yield `${index > 0 ? ',' : ''}\n    {\n${fields.join('')}      "grants": [${lines && `${lines}\n      `}]\n    }`
  }
  yield '\n  ]\n}\n'
}

/** The features, if the parsed document is an export. */
export function featuresOfExport(document: unknown, label: string): ImportedFeature[] | undefined {
  const { format, version, features } = (document ?? {}) as Record<string, unknown>
  if (format !== FORMAT) return undefined
  if (typeof version === 'number' && version > VERSION) {
    throw new CommandError(
      `${label} is a ${FORMAT} of version ${version}, and this togglery reads up to version ${VERSION}. Upgrade togglery.`,
    )
  }
  if (version !== VERSION || !Array.isArray(features)) {
    throw new CommandError(
      `${label} is a damaged ${FORMAT}: it needs "version": ${VERSION} and a list under "features".`,
    )
  }
  return features as ImportedFeature[]
}
