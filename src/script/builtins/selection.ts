// Chooses the document that a JSONPath, an XPath or a link is looked up in.
import { atKey } from '../../core/errors.ts'
import type { Json } from '../../core/json/value.ts'
import type { Context } from '../../core/plugin.ts'
import { namesBelow, parseXml, type XmlDocument } from '../../core/query/xpath.ts'
import { described, named, nonEmptyString, string, validated } from '../../core/shape.ts'
import { didYouMean, formatList } from '../../core/wording.ts'
import { isName } from '../placeholders/parse.ts'

export const fromSchema = described(
  'A variable or an expression to search instead of the response body.',
  named('a variable or an expression', nonEmptyString),
)

/** Returns the value of `from` if there is one, or else the latest response body. */
export function sourceValue(context: Context): Json {
  const { from } = context.companions
  if (typeof from === 'string') {
    return atKey('from', () => {
      const isVariable = isName(from) || context.variables.get(from) !== undefined
      return isVariable ? context.variables.require(from) : context.evaluate(from)
    })
  }
  const body = context.variables.get('responseBody')
  // If the body is not JSON, `json()` throws an error that says why.
  return body === undefined || typeof body === 'string' ? context.response.json() : body
}

export function xmlDocument(context: Context): XmlDocument {
  return parseXml(
    context.companions.from === undefined ? context.response.text() : validated(string, sourceValue(context)),
  )
}

/** For a simple XPath that selects nothing, lists the children of the deepest element that it does reach. */
export function describeXml(path: string, document: XmlDocument): string {
  const steps = /^(?:\/[\w.:@-]+(?:\[\d+\])?)+$/.test(path) ? path.split('/') : []
  for (let count = steps.length - 1; count > 1; count--) {
    const reached = steps.slice(0, count).join('/')
    const names = namesBelow(reached, document)
    if (names)
      return `${reached} has ${formatList(names) || 'only text'}.${didYouMean(steps[count] ?? '', names)}`
  }
  return `The root element is ${document.documentElement?.nodeName}.`
}

/** For an XPath that selects nothing, describes a missing step before its last. A predicate may match nothing. */
export function missingXmlParent(path: string, document: XmlDocument): string | undefined {
  const steps: string[] = []
  let parentCount = 0
  let depth = 0
  for (const { 0: token, index } of path.matchAll(/'[^']*'|"[^"]*"|\/+|[[\]()|]/g)) {
    if (depth === 0 && token === '|') return undefined
    if (depth === 0 && /^[/[]/.test(token)) steps.push(path.slice(0, index).trim())
    if (depth === 0 && token.startsWith('/')) parentCount = steps.length
    if (token === '[' || token === '(') depth++
    if (token === ']' || token === ')') depth--
  }
  const missing = steps.slice(0, parentCount).find((step) => step !== '' && !namesBelow(step, document))
  if (missing === undefined || /(?<!\[\d+)\]$/.test(missing)) return undefined
  return `${missing} selects nothing. ${describeXml(missing, document)}`
}
