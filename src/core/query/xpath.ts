import type * as Xmldom from '@xmldom/xmldom'
import { messageOf, responseError, ScriptError } from '../errors.ts'
import type { Json } from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { callMethod, hasMethod, propertyOf } from '../reflect.ts'
import { quote } from '../wording.ts'

/** The package's own types leave these out. They are not a public API, so its version is pinned. */
interface XPath {
  parse(path: string): CompiledXPath
  NodeTest: { nameSpaceMatches: (prefix: string | null, context: unknown, node: Xmldom.Node) => boolean }
  XNodeSet: { prototype: { addArray: (this: NodeSet, nodes: unknown[]) => void } }
}

interface CompiledXPath {
  evaluate(options: { node: unknown }): unknown
}

interface NodeSet {
  nodes: unknown[]
  size: number
  tree: unknown
}

const loadXmldom = lazy<typeof Xmldom>('@xmldom/xmldom')
const loadXPath = lazy<XPath>('xpath')

export type XmlDocument = Xmldom.Document

export function parseXml(text: string): XmlDocument {
  const { DOMParser, onWarningStopParsing } = loadXmldom()
  // U+FFFD is a legal character, but xmldom's first report is a warning about it.
  let reportsToSkip = text.includes('\uFFFD') ? 1 : 0
  const parser = new DOMParser({
    onError: () => (reportsToSkip-- > 0 ? undefined : onWarningStopParsing()),
    // By default it follows XML 1.1, and also replaces U+0085 and U+2028.
    normalizeLineEndings: (source) => source.replace(/\r\n?/g, '\n'),
  })
  try {
    return parser.parseFromString(text.trimStart(), 'text/xml')
  } catch (error) {
    const [reason] = messageOf(error)
      .replace(/^Reporting \w+ "(.*)" caused .*/s, '$1')
      .split('\n')
    throw responseError(`This is not well-formed XML: ${reason}.`)
  }
}

export function parseHtml(text: string): XmlDocument {
  // HTML need not declare a prefix, as in `v-on:click`.
  const prefixes = [...text.matchAll(/(?<=[<\s])[\w.-]+(?=:)/g)].filter(
    ([name]) => !/^xml(?:ns)?$/.test(name),
  )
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
    throw responseError(`Cannot read the body as HTML: ${reason}.`)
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
  const compiled = compileXPath(path)
  const namespaces = prepared.get(document) ?? prepare(document)
  const { NodeTest, XNodeSet } = loadXPath()
  const [{ nameSpaceMatches }, { addArray }] = [NodeTest, XNodeSet.prototype]
  // The library has no option for either. They are put back, since the user's code may share the module.
  NodeTest.nameSpaceMatches = (prefix, _, node) => {
    if (!prefix) return node.prefix !== 'xmlns'
    if (prefix === 'xml' || prefix === 'xmlns') return node.prefix === prefix
    const declared = namespaces.get(prefix)
    if (!declared) throw new Error(`the document does not declare the prefix ${quote(prefix)}`)
    return declared.has(node.namespaceURI ?? '')
  }
  XNodeSet.prototype.addArray = addNodes
  try {
    return compiled.evaluate({ node: document })
  } catch (error) {
    throw new ScriptError(`Cannot evaluate ${path}: ${messageOf(error)}.`)
  } finally {
    NodeTest.nameSpaceMatches = nameSpaceMatches
    XNodeSet.prototype.addArray = addArray
  }
}

/** The library's own method searches the whole set for each node, which takes quadratic time. */
function addNodes(this: NodeSet, nodes: unknown[]): void {
  this.nodes = [...new Set([...this.nodes, ...nodes])]
  this.size = this.nodes.length
  this.tree = null
}

/** The namespaces of each prefix. Any element may declare a prefix, and two may give it different meanings. */
type Namespaces = Map<string, Set<string>>

const prepared = new WeakMap<XmlDocument, Namespaces>()

/** Collects the namespaces. It also numbers the nodes, since xmldom scans their siblings to compare any two. */
function prepare(document: XmlDocument): Namespaces {
  const { Element } = loadXmldom()
  const namespaces: Namespaces = new Map()
  const order = new Map<Xmldom.Node, number>()
  const { compareDocumentPosition } = document
  function compare(this: Xmldom.Node, other: Xmldom.Node): number {
    const [own, others] = [order.get(this), order.get(other)]
    if (own === undefined || others === undefined) return compareDocumentPosition.call(this, other)
    return others < own ? document.DOCUMENT_POSITION_PRECEDING : document.DOCUMENT_POSITION_FOLLOWING
  }
  const pending: Xmldom.Node[] = [document]
  for (let node = pending.pop(); node; node = pending.pop()) {
    order.set(node, order.size)
    node.compareDocumentPosition = compare
    for (let child = node.lastChild; child; child = child.previousSibling) pending.push(child)
    if (!(node instanceof Element)) continue
    for (const attribute of [...node.attributes].toReversed()) {
      pending.push(attribute)
      const { prefix, localName, value } = attribute
      if (prefix === 'xmlns' && localName)
        namespaces.set(localName, (namespaces.get(localName) ?? new Set<string>()).add(value))
    }
  }
  prepared.set(document, namespaces)
  return namespaces
}
