import { valueOf } from '../expression/expand.ts'
import { parsePlaceholders } from '../expression/placeholders.ts'
import type { Scope } from '../expression/scope.ts'
import { percentEncode } from '../http/query.ts'
import { ScriptError } from '../source/errors.ts'
import { toText } from '../source/json-text.ts'
import { isUrl } from '../source/position.ts'
import { quote } from '../source/wording.ts'

/** Fills a URL's placeholders so that no value can change what the parts around it mean. */
export function expandUrl(written: string, scope: Scope): string {
  const parts = parsePlaceholders(written.trim())
  let url = ''
  for (const [index, part] of parts.entries()) {
    if (typeof part === 'string') {
      url += part
      continue
    }
    const value = toText(valueOf(part, scope))
    const next = parts[index + 1]
    if (/[?#]/.test(url)) {
      const isWholePairs =
        /[?&]$/.test(url) && value.includes('=') && !(typeof next === 'string' && next.startsWith('='))
      url += isWholePairs ? value.replaceAll('#', '%23') : percentEncode(value)
    } else {
      url += continuesUrl(url, value) ? value : pathText(value, part.source)
    }
  }
  return url
}

/** `{location}`, `https://{host}` and `{baseUrl}{next}` take a piece of a URL; `/orders/{id}` takes data. */
function continuesUrl(before: string, value: string): boolean {
  return /^(?:[a-z]+:\/\/[^/]*)?$/i.test(before) || (/^[/?]/.test(value) && !before.endsWith('/'))
}

function pathText(value: string, placeholder: string): string {
  if (value.split('/').some((segment) => /^(?:\.|%2e){1,2}$/i.test(segment))) {
    throw new ScriptError(`${placeholder} is ${quote(value)}, which would lead the URL to another path.`)
  }
  return value.replace(/[?#\\\s]|%(?![\da-f]{2})/gi, percentEncode)
}

/** Appends a relative URL to the base, whose path is kept. One that came from a server has that path already. */
export function resolveUrl(url: string, scope: Scope, isFromVariable: boolean): string {
  if (isUrl(url)) return parseUrl(url).href
  if (/^[a-z][\w+.-]*:(?:\/\/|\d+(?:\/|$))/i.test(url)) {
    throw new ScriptError(`${quote(url)} must start with http:// or https://, or be a path.`)
  }
  const baseUrl = scope.variables.get('baseUrl')
  if (typeof baseUrl !== 'string' || !isUrl(baseUrl)) {
    throw new ScriptError(
      `${quote(url)} is relative, and there is no base URL. Set the baseUrl option, or write the whole URL.`,
    )
  }
  const base = parseUrl(baseUrl)
  if (isFromVariable && url.startsWith('//')) return parseUrl(base.protocol + url).href

  const basePath = base.pathname.replace(/\/+$/, '')
  const hasBasePath =
    isFromVariable && url.startsWith(basePath) && /^(?:[/?#]|$)/.test(url.slice(basePath.length))
  const path = hasBasePath ? url : basePath + (/^(?:[/?#]|$)/.test(url) ? url : `/${url}`)
  const resolved = parseUrl(base.origin + path)
  resolved.username = base.username
  resolved.password = base.password
  if (base.search && !resolved.search.includes(base.search.slice(1))) {
    resolved.search = [base.search, resolved.search.slice(1)].filter(Boolean).join('&')
  }
  return resolved.href
}

function parseUrl(url: string): URL {
  if (URL.canParse(url)) return new URL(url)
  throw new ScriptError(`${quote(url)} is not a valid URL.`)
}
