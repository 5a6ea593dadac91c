// A stored format. Version 1: { format, version, features }, each feature with its seed, runs and grants.
import type { ExportedFeature, ImportedFeature } from '@togglery/core'
import { CommandError } from '../command-error.js'
import { safeJson } from '../terminal/output.js'

const FORMAT = 'togglery-export'
const VERSION = 1
const PAGE = 1000

/** Matches the start of an export in either form. */
export const EXPORT_SIGNATURE = /^\ufeff?(\{\s*"format":\s*"togglery-export"|name,enabled,killed,)/

/** A field or a grant takes one line, in a fixed order: stores hand fields back in orders of their own. */
function featureText({ grants, name, enabled, killed, ...others }: ExportedFeature): string {
  const sorted = Object.entries(others).sort(([a], [b]) => (a < b ? -1 : 1))
  const fields = [...Object.entries({ name, enabled, killed }), ...sorted].map(
    ([key, value]) => `      ${JSON.stringify(key)}: ${JSON.stringify(value)},\n`,
  )
  const lines = grants.map(({ type, id }) => `\n        ${JSON.stringify({ type, id })}`).join(',')
  return `\n    {\n${fields.join('')}      "grants": [${lines && `${lines}\n      `}]\n    }`
}

/** In pieces, and without a date: two exports of the same state are the same text. */
export function* exportText(features: ExportedFeature[]): Generator<string> {
  yield `{\n  "format": "${FORMAT}",\n  "version": ${VERSION},\n  "features": [`
  for (let start = 0; start < features.length; start += PAGE) {
    yield (
      (start > 0 ? ',' : '') +
      safeJson(
        features
          .slice(start, start + PAGE)
          .map(featureText)
          .join(','),
      )
    )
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
