import { lineFinder } from '../project/lines.js'
import { scanFragment } from './fragments.js'
import { scanJavaScript } from './javascript.js'
import { blankOut, scanCaptures, type Scanner } from './templates.js'

const COMMENTS_AND_BLOCKS =
  /<!--[^]*?-->|<style\b[^]*?<\/style>|(<script\b(?:"[^"]*"|'[^']*'|[^'">])*>)([^]*?)<\/script>/g
const EXPRESSIONS = /\{\{([^]*?)\}\}|\s(?:v-|[:@#])[^\s=>]*\s*=\s*(?:"([^"]*)"|'([^']*)')/dg
const FEATURE =
  /<[Ff]eature(?=\s)(?:"[^"]*"|'[^']*'|[^'">])*?\s(:|v-bind:)?name\s*=\s*(?:"([^"]*)"|'([^']*)')/g

export function vueScripts(source: string): { code: string; language: string; start: number }[] {
  return [...source.matchAll(COMMENTS_AND_BLOCKS)].flatMap(({ 1: opening, 2: code, index }) => {
    if (!opening || !code) return []
    const language = /\blang=["']?(\w+)/.exec(opening)?.[1] ?? 'js'
    return [{ code, language, start: index + opening.length }]
  })
}

export const scanVue: Scanner = (source, vocabulary) => {
  const lineAt = lineFinder(source)
  const scripts = vueScripts(source).flatMap(({ code, language, start }) =>
    scanJavaScript(code, language, vocabulary, lineAt(start)),
  )
  const template = blankOut(source, COMMENTS_AND_BLOCKS)
  const components = [...template.matchAll(FEATURE)].flatMap(
    ({ 0: tag, 1: bound, 2: double, 3: single, index }) => {
      const [name, line] = [double ?? single ?? '', lineAt(index + tag.length)]
      return bound
        ? scanFragment(`featureToggle(${name})`, line, vocabulary)
        : [{ kind: 'use' as const, name, line }]
    },
  )
  return [...scripts, ...scanCaptures(template, EXPRESSIONS, vocabulary), ...components]
}
