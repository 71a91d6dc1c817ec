import type * as Xmldom from '@xmldom/xmldom'
import { messageOf, ScriptError } from '../errors.ts'
import type { Json } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { callMethod, hasMethod, propertyOf } from '../reflect.ts'
import { quote } from '../wording.ts'

/** The package's own types leave out `parse`, which is the only way to set namespace options. */
interface XPath {
  parse(path: string): CompiledXPath
}

interface CompiledXPath {
  evaluate(options: {
    node: unknown
    allowAnyNamespaceForNoPrefix: boolean
    namespaces: (prefix: string) => string | undefined
  }): unknown
}

const loadXmldom = lazy<typeof Xmldom>('@xmldom/xmldom')
const loadXPath = lazy<XPath>('xpath')

export type XmlDocument = Xmldom.Document

export function parseXml(text: string): XmlDocument {
  const { DOMParser, onWarningStopParsing } = loadXmldom()
  try {
    return new DOMParser({ onError: onWarningStopParsing }).parseFromString(text.trimStart(), 'text/xml')
  } catch (error) {
    const [reason] = messageOf(error)
      .replace(/^Reporting \w+ "(.*)" caused .*/s, '$1')
      .split('\n')
    throw new ScriptError(`This is not well-formed XML: ${reason}.`)
  }
}

export function parseHtml(text: string): XmlDocument {
  // HTML need not declare a prefix, as in `v-on:click`.
  const prefixes = [...text.matchAll(/(?<=[<\s])[\w.-]+(?=:)/g)].filter(([name]) => !/^xml(?:ns)?$/.test(name))
  const xmlns = Object.fromEntries(prefixes.map(([name]) => [name, `urn:${name}`]))
  // The parser would keep a tag that it cannot read as text. That is right only for the likes of `a < b`.
  const onError = (_: string, message: string): void => {
    if (/^element parse error(?!.*invalid tagName:(?![a-z]))/i.test(message)) throw new Error(message)
  }
  try {
    return new (loadXmldom().DOMParser)({ onError, xmlns }).parseFromString(text, 'text/html')
  } catch (error) {
    const [reason] = messageOf(error)
      .replace(/^Reporting \w+ "(.*)" caused .*/s, '$1')
      .split('\n')
    throw new ScriptError(`Cannot read the body as HTML: ${reason}.`)
  }
}

export function compileXPath(path: string): CompiledXPath {
  try {
    return loadXPath().parse(path)
  } catch (error) {
    throw new ScriptError(`${quote(path)} is not a valid XPath: ${messageOf(error)}.`, {
      code: 'SYNTAX_ERROR',
    })
  }
}

/** `undefined` if the result is a string, a number or a boolean. */
function nodesOf(result: unknown): unknown[] | undefined {
  return hasMethod(result, 'toArray') ? [callMethod(result, 'toArray')].flat() : undefined
}

/** The trimmed text of each node that an XPath 1.0 expression finds, or the value of one such as `count(…)`. */
export function selectXml(path: string, document: XmlDocument): Json {
  const result = evaluate(path, document)
  const nodes = nodesOf(result)
  if (nodes) return nodes.map((node) => String(callMethod(result, 'stringForNode', node)).trim())
  const value = ['str', 'num', 'b'].map((key) => propertyOf(result, key)).find((each) => each !== undefined)
  if (
    typeof value === 'string' ||
    typeof value === 'boolean' ||
    (typeof value === 'number' && Number.isFinite(value))
  )
    return value
  throw new ScriptError(`${path} evaluates to ${String(value)}, so a part of it is not a number.`)
}

/** The names of the elements and attributes directly in the first node that a path finds, if it finds one. */
export function namesBelow(path: string, document: XmlDocument): string[] | undefined {
  const nodesAt = (each: string): unknown[] => nodesOf(evaluate(each, document)) ?? []
  if (nodesAt(path).length === 0) return undefined
  const names = (axis: string, mark: string): string[] =>
    nodesAt(`(${path})[1]/${axis}`).map((node) => mark + String(propertyOf(node, 'nodeName')))
  return [...new Set([...names('*', ''), ...names('@*', '@')])]
}

function evaluate(path: string, document: XmlDocument): unknown {
  // A prefix may be declared on any element of the document.
  const namespaces = (prefix: string): string | undefined =>
    [...document.getElementsByTagName('*')]
      .map((element) => element.getAttribute(`xmlns:${prefix}`))
      .find(Boolean) ?? undefined
  const compiled = compileXPath(path)
  try {
    return compiled.evaluate({ node: document, allowAnyNamespaceForNoPrefix: true, namespaces })
  } catch (error) {
    throw new ScriptError(`Cannot evaluate ${path}: ${messageOf(error)}.`)
  }
}
