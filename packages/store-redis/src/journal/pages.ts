import type { Entity, Feature, Grant } from '@togglery/core'
import { completeFeature } from '@togglery/core/store'

/** A value that was spoilt by hand becomes a broken rule, which turns that one feature off and is reported. */
export function parseFeature(name: string, json: string): Feature {
  try {
    const stored = JSON.parse(json) as Feature | null
    if (stored?.name === name) return stored
    if (stored && typeof stored === 'object' && !Array.isArray(stored))
      return completeFeature({ ...stored, name })
  } catch {
    // Falls through, like JSON that is no object.
  }
  return completeFeature({ name, enabled: true, conditions: { unreadable: json } as Feature['conditions'] })
}

/** Names and JSON in turn. */
export function parseFeatures(text: string): Feature[] {
  const fields = text.split('\0')
  const features: Feature[] = []
  for (let at = 1; at < fields.length; at += 2) features.push(parseFeature(fields[at - 1]!, fields[at]!))
  return features
}

/** Lines of type and id. */
export function parseEntities(text: string): Entity[] {
  return text.split('\n').map((line) => {
    const tab = line.indexOf('\t')
    return { type: line.slice(0, tab), id: line.slice(tab + 1) }
  })
}

/** Lines of holder, type and id; and the feature's name for each holder, in the order in which they appear. */
export function parseGrants(text: string, holderNames: string): Grant[] {
  const names = holderNames.split('\n').values()
  const grants: Grant[] = []
  let holder = '\n'
  let holderAndType = '\n'
  let feature: string | undefined
  let type = ''
  // Most lines start like the one before, and then cost one new string.
  for (let at = 0, end; at < text.length; at = end + 1) {
    end = text.indexOf('\n', at)
    if (end < 0) end = text.length
    if (!text.startsWith(holderAndType, at)) {
      const [number = '', typeName = ''] = text.slice(at, end).split('\t')
      if (number !== holder) feature = names.next().value
      holder = number
      type = typeName
      holderAndType = `${holder}\t${type}\t`
    }
    // A holder without a name is a removed feature whose grants are yet to be swept.
    if (feature) grants.push({ feature, entity: { type, id: text.slice(at + holderAndType.length, end) } })
  }
  return grants
}
