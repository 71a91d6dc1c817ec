// Converts XML and HTML to JSON. bozr does that in one way for each, and both have a plainer form here too.
import type * as Xmldom from '@xmldom/xmldom'
import { groupBy, type Json, type JsonObject, MAX_NESTING, parseHtml, parseXml, ScriptError } from '../kit.ts'

/** Returns the body in the form that a check with these keys is written for. */
export type Body = (keys: readonly string[]) => Json

type Entry = [key: string, value: Json]

/** A namespace declaration counts as an attribute only for a check that may depend on it. */
export function readXml(text: string): Body {
  const root = rootOf(parseXml(text))
  const declared = new Set<string>()
  const plain = toPlain(root, (attribute) => {
    if (isDeclaration(attribute)) declared.add(keyOf(attribute))
    return !isDeclaration(attribute)
  })
  const full = declared.size > 0 ? toPlain(root, () => true) : plain
  return (keys) => (keys.some((key) => key === '#text' || declared.has(key)) ? full : plain)
}

export function readHtml(text: string): Body {
  const root = rootOf(parseHtml(text))
  // The parser accepts a page that is cut short, in which anything would be absent.
  if (root.hasChildNodes() && !text.toLowerCase().includes(`</${root.nodeName.toLowerCase()}`))
    throw new ScriptError(`Cannot read the body as HTML: <${root.nodeName}> is not closed.`)
  const plain = toPlain(root, (attribute) => !isDeclaration(attribute))
  const full = { [root.nodeName]: toSequenced(root) }
  return (keys) =>
    keys.some((key) => /^#|:/.test(key)) && !keys.some((key) => key.startsWith('-')) ? full : plain
}

function rootOf({ documentElement }: Xmldom.Document): Xmldom.Element {
  if (!documentElement) throw new ScriptError('The body has no root element.')
  return documentElement
}

/** An attribute is `-name`, and an element that has only text is a string. */
function toPlain(root: Xmldom.Element, isKept: (attribute: Xmldom.Attr) => boolean): Json {
  const convert = (element: Xmldom.Element, depth: number): Json => {
    if (depth > MAX_NESTING) throw new ScriptError(`The body is nested more than ${MAX_NESTING} levels deep.`)
    const entries = [...element.attributes].filter(isKept).map((each): Entry => [keyOf(each), each.value])
    let text = ''
    for (const node of element.childNodes) {
      if (isElement(node)) entries.push([localName(node), convert(node, depth + 1)])
      else if (isText(node)) text += node.nodeValue
    }
    text = trim(text)
    if (entries.length === 0) return text
    if (text !== '') entries.push(['#text', text])
    return toObject(entries)
  }
  return { [localName(root)]: convert(root, 0) }
}

/** Every node is an object, with its text in `#text` and its place among its siblings in `#seq`. */
function toSequenced(element: Xmldom.Element): JsonObject {
  const own: JsonObject = {}
  const attributes = [...element.attributes].map(({ name, value }, index): Entry => [
    name,
    { '#text': value, '#seq': index },
  ])
  if (attributes.length > 0) own['#attr'] = Object.fromEntries(attributes)
  const children: Entry[] = []
  let place = 0
  for (const node of element.childNodes) {
    const text = node.nodeValue ?? ''
    if (isElement(node)) children.push([node.nodeName, { ...toSequenced(node), '#seq': place++ }])
    else if (node.nodeType === node.COMMENT_NODE) own['#comment'] = { '#text': text, '#seq': place++ }
    else if (isText(node) && trim(text) !== '') Object.assign(own, { '#text': trim(text), '#seq': place++ })
  }
  return place + attributes.length === 0 ? { '#text': '' } : { ...own, ...toObject(children) }
}

/** The values of a repeated key make an array. */
function toObject(entries: readonly Entry[]): JsonObject {
  const groups = [...groupBy(entries, ([key]) => key)]
  return Object.fromEntries(
    groups.map(([key, all]) => [key, all.length > 1 ? all.map(([, value]) => value) : (all[0]?.[1] ?? '')]),
  )
}

function isElement(node: Xmldom.Node): node is Xmldom.Element {
  return node.nodeType === node.ELEMENT_NODE
}

function localName({ nodeName }: Xmldom.Node): string {
  return nodeName.replace(/^.*:/, '')
}

function isText(node: Xmldom.Node): boolean {
  return node.nodeType === node.TEXT_NODE || node.nodeType === node.CDATA_SECTION_NODE
}

function isDeclaration({ name }: Xmldom.Attr): boolean {
  return /^xmlns(?::|$)/.test(name)
}

function keyOf(attribute: Xmldom.Attr): string {
  return `-${localName(attribute)}`
}

/** Unlike `String.trim`, this keeps a no-break space. */
function trim(text: string): string {
  return text.replace(/^[\t\n\r ]+|(?<![\t\n\r ])[\t\n\r ]+$/g, '')
}
