import { valueOf } from '../expression/expand.ts'
import { parsePlaceholders, type Part } from '../expression/placeholders.ts'
import type { Scope } from '../expression/scope.ts'
import { percentEncode } from '../http/query.ts'
import { ScriptError } from '../source/errors.ts'
import { toText } from '../source/json-text.ts'
import { isUrl } from '../source/position.ts'
import { quote } from '../source/wording.ts'

/** Fills a URL's placeholders so that no value can change what the parts around it mean. */
export function expandUrl(written: string, scope: Scope): string {
  if (!written.includes('{')) return written.trim()
  const parts = parsePlaceholders(written.trim())
  let url = ''
  // Kept as we go: looking through `url` for each placeholder would take quadratic time.
  let last = ''
  let section: 'start' | 'path' | 'query' = 'start'
  for (const [index, part] of parts.entries()) {
    let piece: string
    if (typeof part === 'string') {
      piece = part
    } else {
      const value = toText(valueOf(part, scope))
      const next = parts[index + 1]
      if (section === 'query') {
        const isWholePairs =
          /[?&]/.test(last) && value.includes('=') && !(typeof next === 'string' && next.startsWith('='))
        piece = isWholePairs ? value.replaceAll('#', '%23') : percentEncode(value)
      } else if (section === 'start' && url !== '' && isBeforeHost(parts.slice(index + 1, index + 4))) {
        piece = percentEncode(value)
      } else {
        // `{location}`, `https://{host}` and `{baseUrl}{next}` take a piece of a URL; `/orders/{id}` takes data.
        const continuesUrl = section === 'start' || (/^[/?]/.test(value) && last !== '/')
        piece = continuesUrl ? value : pathText(value, part.source)
      }
    }
    url += piece
    last = piece.at(-1) ?? last
    if (/[?#]/.test(piece)) section = 'query'
    else if (section === 'start' && !/^(?:[a-z]+:\/\/[^/]*)?$/i.test(url)) section = 'path'
  }
  return url
}

/** In `https://{login}:{password}@host` they are data too. */
function isBeforeHost(following: readonly Part[]): boolean {
  return /^[^/?#]*@/.test(following.filter((part) => typeof part === 'string').join(''))
}

export function pathText(value: string, placeholder: string): string {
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
  if (base.username || base.password)
    Object.assign(resolved, { username: base.username, password: base.password })
  if (base.search && !resolved.search.includes(base.search.slice(1))) {
    resolved.search = [base.search, resolved.search.slice(1)].filter(Boolean).join('&')
  }
  return resolved.href
}

function parseUrl(url: string): URL {
  try {
    return new URL(url)
  } catch {
    throw new ScriptError(`${quote(url)} is not a valid URL.`)
  }
}
