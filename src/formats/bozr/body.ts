import type * as Xmldom from '@xmldom/xmldom'
import {
  type HttpResponse,
  isJsonType,
  type Json,
  MAX_NESTING,
  mediaType,
  parseHtml,
  parseXml,
  ScriptError,
  type XmlDocument,
} from '../kit.ts'

/** The body as data, read as its Content-Type says. */
export function bodyOf({ headers, text, json }: HttpResponse): Json {
  const type = mediaType(headers.get('content-type'))
  if (isJsonType(type)) return json()
  if (/[/+]xml$/.test(type)) return documentToJson(parseXml(text()))
  if (type === 'text/html') return documentToJson(parseHtml(text()))
  throw new ScriptError(`The body must be JSON, XML or HTML, but its Content-Type is ${type || 'missing'}.`)
}

function documentToJson({ documentElement: root }: XmlDocument): Json {
  if (!root) throw new ScriptError('The body has no root element.')
  return { [localName(root)]: elementToJson(root, 0) }
}

function elementToJson(element: Xmldom.Element, depth: number): Json {
  if (depth > MAX_NESTING)
    throw new ScriptError(`The body nests deeper than the limit of ${MAX_NESTING} levels.`)
  const found = new Map<string, Json[]>()
  const add = (key: string, value: Json): void => {
    const siblings = found.get(key)
    if (siblings) siblings.push(value)
    else found.set(key, [value])
  }
  for (const attribute of element.attributes)
    if (!/^xmlns(?::|$)/.test(attribute.name)) add(`-${localName(attribute)}`, attribute.value.trim())

  let text = ''
  for (const child of element.childNodes) {
    if (isElement(child)) add(localName(child), elementToJson(child, depth + 1))
    else if (child.nodeType === child.TEXT_NODE || child.nodeType === child.CDATA_SECTION_NODE)
      text += child.nodeValue
  }
  text = text.trim()
  if (found.size === 0) return text
  if (text !== '') add('#text', text)
  return Object.fromEntries([...found].map(([key, all]) => [key, all.length > 1 ? all : (all[0] ?? '')]))
}

function isElement(node: Xmldom.Node): node is Xmldom.Element {
  return node.nodeType === node.ELEMENT_NODE
}

function localName({ nodeName }: Xmldom.Node): string {
  return nodeName.replace(/^.*:/, '')
}
