// Fills placeholders inside other languages. In each of them, a value must stay a value and never become syntax.
import { ScriptError } from '../../core/errors.ts'
import { countDotSegments, pathText, percentEncode } from '../../core/http/url.ts'
import { toText } from '../../core/json/convert.ts'
import type { Json } from '../../core/json/value.ts'
import { isUrl } from '../../core/paths.ts'
import type { Context } from '../../core/plugin.ts'
import { escapeRegex } from '../../core/regex.ts'
import { preview, quote } from '../../core/wording.ts'
import { warnOfQuery, warnOfSlash } from '../lint/warnings.ts'
import { fillParts, type Scope, valueOf } from './fill.ts'
import { lonePlaceholder, parsePlaceholders, type Part, type Placeholder } from './parse.ts'

export function expandUrl(written: string, scope: Scope): string {
  if (!written.includes('{')) return written.trim()
  const parts = parsePlaceholders(written.trim())
  // Tracked as we go, since searching the URL for each placeholder would take quadratic time.
  let last = ''
  let section: 'start' | 'path' | 'query' = 'start'

  const insert = (placeholder: Placeholder, before: string, index: number): string => {
    const found = valueOf(placeholder, scope)
    const [value, next] = [toText(found), parts[index + 1]]
    if (section === 'query') {
      const isWholePairs =
        /[?&]/.test(last) && value.includes('=') && !(typeof next === 'string' && next.startsWith('='))
      return isWholePairs ? value.replaceAll('#', '%23') : percentEncode(value)
    }
    if (section === 'start' && before !== '' && isBeforeHost(parts.slice(index + 1, index + 4)))
      return percentEncode(value)

    const endsSegment = next === undefined || (typeof next === 'string' && /^[/?#]/.test(next))
    requireSegment(found, placeholder, last === '/' ? endsSegment : parts.length === 1)
    // `{location}`, `https://{host}` and `{baseUrl}{next}` insert a part of a URL, but `/orders/{id}` inserts data.
    if (section === 'start') return index === 0 ? resolveLink(value, placeholder, scope) : value
    const followsBase = index === 1 && typeof parts[0] !== 'string' && /^[/?]/.test(value)
    // `/api{next}` and `/orders{query}` continue a finished segment. A query is kept only if no more path follows.
    const continues = /^[/?]/.test(value) && /[\p{L}\p{N}]/u.test(last)
    const endsPath = next === undefined || (typeof next === 'string' && next.startsWith('&'))
    if (followsBase || (continues && endsPath)) {
      if (!followsBase) warnOfQuery(value, placeholder, scope)
      return value.replace(/^[^?#]*/, (path) => pathText(path, placeholder.source))
    }
    const text = pathText(value, placeholder.source)
    if (!continues) warnOfSlash(value, placeholder, scope)
    return text
  }
  const url = fillParts(parts, insert, (piece, text) => {
    last = piece.at(-1) ?? last
    if (/[?#]/.test(piece)) section = 'query'
    else if (section === 'start' && !/^(?:[a-z]+:\/\/[^/]*)?$/i.test(text)) section = 'path'
  })
  // Such as `/a/.{empty|}` or `/a/%{hex}`. A value at the start is a whole URL, with its own segments.
  if (typeof parts[0] === 'string' && countDotSegments(url) > countDotSegments(fillParts(parts, () => 'x')))
    throw new ScriptError(
      `The placeholders make a "." or ".." segment in ${quote(url)}, which would change the URL's path.`,
    )
  return url
}

/** `DELETE /users/{id}` must not become `DELETE /users/`. An empty fallback, `{id|}`, says that it may. */
function requireSegment(value: Json, placeholder: Placeholder, isWholeSegment: boolean): void {
  const mayBeEmpty = 'fallback' in placeholder && placeholder.fallback?.length === 0
  if (value !== null && (value !== '' || !isWholeSegment || mayBeEmpty)) return
  const allowed =
    'name' in placeholder && value === '' ? ` If it may be empty, write {${placeholder.name}|}.` : ''
  throw new ScriptError(
    `${placeholder.source} is ${preview(value)}, so the request would go to another path.${allowed}`,
  )
}

/** A link is relative to the response that it came from. Any other value is relative to the base URL. */
function resolveLink(value: string, placeholder: Placeholder, { variables }: Scope): string {
  if (URL.canParse(value)) return isUrl(value) && countDotSegments(value) > 0 ? new URL(value).href : value
  const source = placeholder.kind === 'variable' ? variables.sourceOf(placeholder.name) : undefined
  if (!source || !(source.isLink || source.locations.includes(value) || /^(?:\?|\.\.?\/)/.test(value)))
    return value
  // The API may leave the base URL's path out of its links, so there `resolveUrl` adds it.
  const baseUrl = String(variables.get('baseUrl'))
  const isOnBase = URL.canParse(baseUrl) && new URL(baseUrl).origin === new URL(source.url).origin
  return (value.startsWith('/') && isOnBase) || !URL.canParse(value, source.url)
    ? value
    : new URL(value, source.url).href
}

/** The placeholders in `https://{login}:{password}@host` are data too. */
function isBeforeHost(following: readonly Part[]): boolean {
  return /^[^/?#]*@/.test(following.filter((part) => typeof part === 'string').join(''))
}

export function expandJsonPath(written: string, context: Context): string {
  return expandPath(written, context, /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/g, (value, openQuote, source) => {
    if (!openQuote && !/^[\p{L}\p{N}_.+-]+$/u.test(value))
      throw new ScriptError(
        `${source} is ${quote(value)}, which would change the meaning of the JSONPath. Put it in quotes: ['${source}'].`,
      )
    const escaped = JSON.stringify(value).slice(1, -1)
    return openQuote === "'" ? escaped.replaceAll('\\"', '"').replaceAll("'", "\\'") : escaped
  })
}

/** XPath 1.0 has no escapes, so a value that would end its quotes is rejected. */
export function expandXPath(written: string, context: Context): string {
  return expandPath(written, context, /'[^']*'|"[^"]*"/g, (value, openQuote, source) => {
    if (openQuote ? !value.includes(openQuote) : /^[\p{L}\p{N}_.:-]+$/u.test(value)) return value
    throw new ScriptError(
      `${source} is ${quote(value)}, which would change the meaning of the XPath. Put it in ${openQuote ? 'the other kind of ' : ''}quotes.`,
    )
  })
}

/** `strings` matches the language's string literals. A placeholder that is the whole path is used as it is. */
function expandPath(
  written: string,
  context: Context,
  strings: RegExp,
  escape: (value: string, openQuote: string | undefined, source: string) => string,
): string {
  const parts = parsePlaceholders(written)
  if (lonePlaceholder(parts)) return context.expandText(written)
  return fillParts(parts, ({ source }, before) => {
    // The braces of `\p{Lu}` belong to a regex in the path.
    if (/\\[pP]$/.test(before) && /^\{[A-Z]\w*\}$/.test(source)) return source
    return escape(context.expandText(source), /['"]/.exec(before.replace(strings, ''))?.[0], source)
  })
}

/** The dots in an inserted URL, for example, match only dots. */
export function expandRegex(written: string, context: Context): string {
  return fillParts(parsePlaceholders(written), ({ source }) => {
    // With a space before it, an unbound placeholder stays as written, as the `{L}` of `\p{L}` must.
    const value = context.expandText(` ${source}`).slice(1)
    return value === source ? value : escapeRegex(value)
  })
}

/** In `a={value}&b=2`, the text is already encoded but the value is not. */
export function expandForm(written: string, context: Context): string {
  return fillParts(parsePlaceholders(written), ({ source }) => percentEncode(context.expandText(source)))
}
