// Fills in the URL of another tool's file. Those tools insert plain text, so an odd id could change which resource
// is called, and the test could pass on the wrong one.
import { ScriptError } from '../core/errors.ts'
import { pathText } from '../core/http/url.ts'
import { toText } from '../core/json/convert.ts'
import { isContainer, type Json, jsonEqual, type JsonObject, memberOf } from '../core/json/value.ts'
import type { ScriptVariables } from '../core/plugin.ts'
import { describeValue, quote } from '../core/wording.ts'

export interface UrlValue {
  /** The placeholder, as it is written. */
  readonly source: string
  readonly value: Json
  /** How the format writes null, if not as `null`. */
  readonly nullText?: string
  /**
   * `text` is inserted as if it were written in the URL. A `link` may have a query, but no dot segment. `data` stays
   * in the path, but is a link if it starts the URL, follows its base, or is a suffix as in `/orders${query}`.
   */
  readonly kind: 'text' | 'link' | 'data'
}

export type UrlPart = string | UrlValue

interface UrlOptions {
  readonly warn?: (code: string, message: string) => void
  /** Escapes data in the query. `last` is the character before it. */
  readonly escapeInQuery?: (text: string, last: string) => string
}

const ORIGIN = /^\s*(?:[a-z]+:\/\/[^/]*)?$/i
/** A URL parser drops tabs and line breaks, and reads a backslash as a slash. */
const DOT_SEGMENT = /(?<=^|[/\\])[\t\n\r]*(?:(?:\.|%2e)[\t\n\r]*){1,2}(?=[/\\]|$)/gi

export function joinUrl(allParts: readonly UrlPart[], options: UrlOptions = {}): string {
  const { warn, escapeInQuery = (text) => text.replaceAll('#', '%23') } = options
  const parts = allParts.filter((part) => part !== '')
  const inPath: { part: UrlValue; start: number; end: number }[] = []
  // These are tracked, because searching the URL for each value would take quadratic time.
  let [url, last, isBase, isQuery] = ['', '', true, false]

  const insert = (part: UrlValue, next: UrlPart | undefined): string => {
    const text = toText(part.value ?? part.nullText ?? null)
    const endsPath = next === undefined || (typeof next === 'string' && /^\s*(?:[?#&]|$)/.test(next))
    if (part.kind === 'text') {
      if (text === '' && last === '/' && !isQuery)
        warn?.(
          'empty-path-segment',
          `${part.source} is empty, so the URL names another resource. Give it a value or, if it is optional, move the "/" before it into its value.`,
        )
      return text
    }
    if (isQuery && part.kind === 'link') return text
    if (isQuery) return escapeInQuery(last === '?' ? text.replace(/^\?/, '') : text, last)
    const isBlank = /^[\s/]*$/.test(text) && (last === '/' || (isBase && endsPath && text !== '/'))
    if (isBlank || part.value === null || isContainer(part.value)) throw pathError(part)

    const continuesUrl = /^[/?]/.test(text) && last !== '/'
    const isSuffix = continuesUrl && endsPath && /[\p{L}\p{N}]/u.test(last)
    const isLink = part.kind === 'link' || isSuffix || (isBase && (continuesUrl || ORIGIN.test(url)))
    if (/[?#]/.test(text) && part.kind === 'data' && (isLink ? !endsPath : continuesUrl)) {
      const remedy = `To add a query, write "?" before ${part.source}. To follow a link, put it right after the base URL, with no path after it.`
      throw new ScriptError(`${part.source} is ${quote(text)}, which would start a query. ${remedy}`)
    }
    const escaped = isLink ? text : pathText(text, part.source)
    inPath.push({ part, start: url.length, end: url.length + escaped.length })
    return escaped
  }

  for (const [index, part] of parts.entries()) {
    const text = typeof part === 'string' ? part : insert(part, parts[index + 1])
    url += text
    last = text.at(-1) ?? last
    isQuery ||= /[?#]/.test(text)
    if (typeof part === 'string') isBase &&= ORIGIN.test(url)
  }

  // A dot segment can be made of several parts, so this looks at the whole path.
  const [path = ''] = url.trimEnd().split(/[?#]/, 1)
  for (const { 0: dots, index } of path.matchAll(DOT_SEGMENT)) {
    const cause = inPath.find(({ start, end }) => start <= index + dots.length && end >= index)
    if (cause) throw pathError(cause.part)
  }
  return url.trim()
}

function pathError({ source, value }: UrlValue): ScriptError {
  const shown = typeof value === 'string' ? quote(value) : value === null ? 'null' : describeValue(value)
  return new ScriptError(`${source} is ${shown}, which would change the URL's path.`)
}

/** Whether a variable's value is not the one in the options, so that it may have come from a response. */
export function isFromSetup(reference: string, vars: JsonObject, variables: ScriptVariables): boolean {
  const name = [reference, reference.replace(/[.[].*/s, '')].find(variables.isBound)
  return name !== undefined && name !== 'baseUrl' && !jsonEqual(variables.get(name), memberOf(vars, name))
}
