// A toggle can be read in ways that no scan knows, such as a wrapper or `getToggles().get(name)`. Its name gives those away.
import type { FilePlan } from './plan.js'
import type { Finding } from './source.js'

const REASON = 'the name stands here: see whether it means this toggle'

const linesOf = (text: string) => text.split(/\r*\n|\r/)

/** In quotes; or as a property, in a line that speaks of toggles. */
function mentionTest(name: string): (line: string) => boolean {
  const literal = name.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
  const quoted = new RegExp(`(['"\`])${literal}\\1`)
  const property = new RegExp(`\\.${literal}(?![\\w$])|(?<![\\w$])${literal}\\s*:`)
  return (line) => quoted.test(line) || (property.test(line) && /toggle|flag|feature/i.test(line))
}

/** The plans, with the lines that still name the toggle afterwards and are not listed yet. */
export function withMentions(
  plans: FilePlan[],
  /** By each file's path past any links. */
  sources: ReadonlyMap<string, { file: string; source: string }>,
  name: string,
): Pick<FilePlan, 'file' | 'left' | 'remarks'>[] {
  const mentions = mentionTest(name)
  const more = [...sources].map(([path, { file, source }]) => {
    const plan = plans.find((it) => it.path === path)
    const before = linesOf(source).map((line) => line.trim())
    const left: Finding[] = []
    let from = 0
    for (const [index, line] of linesOf(plan?.change?.after ?? source).entries()) {
      if (!mentions(line) || plan?.left.some(({ after }) => after === index + 1)) continue
      // A line that the change has edited is taken to be the next one that names the toggle.
      const same = before.indexOf(line.trim(), from)
      from = 1 + (same >= 0 ? same : before.findIndex((old, at) => at >= from && mentions(old)))
      left.push({ before: from || index + 1, after: index + 1, text: REASON })
    }
    return { file, left, remarks: [] }
  })
  return [...plans, ...more]
}
