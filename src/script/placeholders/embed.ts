// Fills placeholders inside other languages. In each of them, a value must stay a value and never become syntax.
import { ScriptError } from '../../core/errors.ts'
import { pathText, percentEncode } from '../../core/http/url.ts'
import { toText } from '../../core/json/convert.ts'
import type { Context } from '../../core/plugin.ts'
import { escapeRegex } from '../../core/regex.ts'
import { quote } from '../../core/wording.ts'
import { fillParts, type Scope, valueOf } from './fill.ts'
import { lonePlaceholder, parsePlaceholders, type Part, type Placeholder } from './parse.ts'

export function expandUrl(written: string, scope: Scope): string {
  if (!written.includes('{')) return written.trim()
  const parts = parsePlaceholders(written.trim())
  // Tracked as we go, since searching the URL for each placeholder would take quadratic time.
  let last = ''
  let section: 'start' | 'path' | 'query' = 'start'

  const insert = (placeholder: Placeholder, before: string, index: number): string => {
    const value = toText(valueOf(placeholder, scope))
    const next = parts[index + 1]
    if (section === 'query') {
      const isWholePairs =
        /[?&]/.test(last) && value.includes('=') && !(typeof next === 'string' && next.startsWith('='))
      return isWholePairs ? value.replaceAll('#', '%23') : percentEncode(value)
    }
    if (section === 'start' && before !== '' && isBeforeHost(parts.slice(index + 1, index + 4)))
      return percentEncode(value)
    // `{location}`, `https://{host}` and `{baseUrl}{next}` insert a part of a URL, but `/orders/{id}` inserts data.
    const continuesUrl = section === 'start' || (/^[/?]/.test(value) && last !== '/')
    return continuesUrl ? value : pathText(value, placeholder.source)
  }
  return fillParts(parts, insert, (piece, url) => {
    last = piece.at(-1) ?? last
    if (/[?#]/.test(piece)) section = 'query'
    else if (section === 'start' && !/^(?:[a-z]+:\/\/[^/]*)?$/i.test(url)) section = 'path'
  })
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
