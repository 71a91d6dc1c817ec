import { lonePlaceholder, parsePlaceholders } from '../expression/placeholders.ts'
import { namesBelow, parseXml, type XmlDocument } from '../schema/xpath.ts'
import type { Context } from '../script/plugin.ts'
import { ScriptError } from '../source/errors.ts'
import { read, text } from '../source/shape.ts'
import { didYouMean } from '../source/suggestions.ts'
import { listed, quote } from '../source/wording.ts'
import { sourceValue } from './selection.ts'

export function xmlDocument(context: Context): XmlDocument {
  return parseXml(
    context.companions.from === undefined ? context.response.text() : read(text, sourceValue(context)),
  )
}

/** Fills a path's placeholders. XPath 1.0 has no escapes, so a value that would end its quotes is refused. */
export function expandXPath(written: string, context: Context): string {
  const parts = parsePlaceholders(written)
  if (lonePlaceholder(parts)) return context.expandText(written)
  return parts.reduce<string>((path, part) => {
    if (typeof part === 'string') return path + part
    const value = context.expandText(part.source)
    const openQuote = /['"]/.exec(path.replace(/'[^']*'|"[^"]*"/g, ''))?.[0]
    if (openQuote ? !value.includes(openQuote) : /^[\p{L}\p{N}_.:-]+$/u.test(value)) return path + value
    throw new ScriptError(
      `${part.source} is ${quote(value)}, which would change the path. Put it in ${openQuote ? 'the other kind of ' : ''}quotes.`,
    )
  }, '')
}

/** Says what there is at the last step that a plain path reaches. */
export function describeXml(path: string, document: XmlDocument): string {
  const steps = /^(?:\/[\w.:@-]+(?:\[\d+\])?)+$/.test(path) ? path.split('/') : []
  for (let count = steps.length - 1; count > 1; count--) {
    const reached = steps.slice(0, count).join('/')
    const names = namesBelow(reached, document)
    if (names)
      return `${reached} has ${listed(names) || 'only text'}.${didYouMean(steps[count] ?? '', names)}`
  }
  return `The root element is ${document.documentElement?.nodeName}.`
}
