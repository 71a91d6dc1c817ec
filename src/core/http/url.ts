import { ScriptError } from '../errors.ts'
import { isUrl } from '../paths.ts'
import { quote } from '../wording.ts'

export type Pair = readonly [name: string, value: string]

/** `encodeURIComponent`, which would throw on half of a surrogate pair. */
export function percentEncode(text: string): string {
  return encodeURIComponent(text.replace(/\p{Surrogate}/gu, '\uFFFD'))
}

/** Leaves only the unreserved characters of RFC 3986 as they are. */
export function strictEncode(text: string): string {
  return percentEncode(text).replace(
    /[!'()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`,
  )
}

export function encodePairs(pairs: readonly Pair[]): string {
  return pairs.map(([name, value]) => `${percentEncode(name)}=${percentEncode(value)}`).join('&')
}

/** Leaves the existing query as it is. `URLSearchParams` would encode it again. */
export function appendQuery(url: string, pairs: readonly Pair[]): string {
  if (pairs.length === 0) return url
  const [address = ''] = url.split('#')
  const separator = !address.includes('?') ? '?' : /[?&]$/.test(address) ? '' : '&'
  return address + separator + encodePairs(pairs)
}

/** `URL` leaves out a port that is its scheme's default. */
export function portOf({ port, protocol }: URL): string {
  return port || (protocol === 'https:' ? '443' : '80')
}

/** Appends a relative URL to the base, whose path is kept. A URL from a variable may have that path already. */
export function resolveUrl(url: string, baseUrl: unknown, isFromVariable = false): string {
  if (isUrl(url)) return editUrl(url)
  if (/^[a-z][\w+.-]*:(?:\/\/|\d+(?:\/|$))/i.test(url)) {
    throw new ScriptError(`${quote(url)} must start with http:// or https://, or be a path.`)
  }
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
  // Only a `..` at the start climbs the base path.
  const start = path.length - url.length + (/^\/?(?:\.\.?(?:\/|$|(?=[?#])))*/.exec(url)?.[0].length ?? 0)
  const climbed = /^\/?\./.test(url)
    ? parseUrl(base.origin + path.slice(0, start)).pathname + path.slice(start)
    : path
  return editUrl(base.origin + climbed, (resolved) => {
    if (base.username || base.password)
      Object.assign(resolved, { username: base.username, password: base.password })
    if (base.search && !resolved.search.includes(base.search.slice(1)))
      resolved.search = [base.search, resolved.search.slice(1)].filter(Boolean).join('&')
  })
}

const DOT_SEGMENT = /(?<=[/\\])(?=(?:\.|%2e){1,2}(?:[/\\]|$))/gi
/** Hides a dot segment from `URL`, and is removed afterwards. It is random, so that no value can contain it. */
const DOT_MARK = `~dot-${Math.random().toString(36).slice(2)}~`

function withMarkedDots(url: string): string {
  if (!/[/\\](?:\.|%2e)/i.test(url)) return url
  return url.replace(/^[^?#]*/, (path) => path.replace(DOT_SEGMENT, DOT_MARK))
}

export function countDotSegments(url: string): number {
  return withMarkedDots(url).split(DOT_MARK).length - 1
}

/** Normalizes a URL as `URL` does, but keeps its `.` and `..` segments: a test of path traversal must send them. */
export function editUrl(url: string, edit?: (parsed: URL) => void): string {
  const parsed = parseUrl(withMarkedDots(url))
  edit?.(parsed)
  return parsed.href.replaceAll(DOT_MARK, '')
}

/** The path as it is sent. */
export function pathOf(url: string): string {
  return parseUrl(withMarkedDots(url)).pathname.replaceAll(DOT_MARK, '')
}

/** The path and the query, as they are sent. */
export function targetOf(url: string): string {
  return pathOf(url) + parseUrl(url).search
}

function parseUrl(url: string): URL {
  try {
    return new URL(url)
  } catch {
    throw new ScriptError(`${quote(url)} is not a valid URL.`)
  }
}

export function pathText(value: string, placeholder: string): string {
  if (value.split('/').some((segment) => /^(?:\.|%2e){1,2}$/i.test(segment))) {
    throw new ScriptError(`${placeholder} is ${quote(value)}, which would change the URL's path.`)
  }
  return value.replace(/[?#\\\s]|%(?![\da-f]{2})/gi, percentEncode)
}
