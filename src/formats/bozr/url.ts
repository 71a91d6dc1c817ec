import { posix } from 'node:path'
import { type ActionContext, pathText, quote, ScriptError } from '../kit.ts'
import type { Inserted, Piece } from './template.ts'

interface Span extends Inserted {
  readonly start: number
  readonly end: number
}

const DOT_SEGMENT = /(?<=[/\\])(?:\.|%2e){1,2}(?=[/\\]|$)/gi

/** Joins a URL's pieces. Fails if a value would send the call to another path than the one that is written. */
export function fillUrl(pieces: readonly Piece[], warn: ActionContext['warn']): string {
  let url = ''
  let isInQuery = false
  const spans: Span[] = []
  const add = (text: string): void => {
    url += text
    isInQuery ||= /[?#]/.test(text)
  }
  const append = (piece: Piece): void => {
    if (typeof piece === 'string') return add(piece)
    if (isInQuery) return add(piece.text)
    const start = url.length
    if (piece.pieces) piece.pieces.forEach(append)
    else if (piece.kind !== 'remembered' || isLink(piece.text, url)) add(piece.text)
    else add(pathText(piece.text, piece.source))
    spans.push({ ...piece, start, end: url.length })
  }
  pieces.forEach(append)

  const [path = ''] = url.split(/[?#]/, 1)
  // A relative link may start with `../`.
  const climb = /^(?:\.\.?\/)*/.exec(path)?.[0].length ?? 0
  const dots = [...path.matchAll(DOT_SEGMENT)].filter(({ index }) => index >= climb)
  for (const span of spans) {
    const { source, text, kind, start, end } = span
    const makesDots = dots.some(({ index, 0: dot }) => start <= index + dot.length && end >= index)
    if (kind === 'null' || makesDots || leavesGap(span, path))
      throw new ScriptError(
        `${source} is ${kind === 'null' ? 'null' : quote(text)}, which would change the URL's path.`,
      )
    if (kind === 'unbound') {
      const message = `${source} has no value, so it is sent as written. Define it, or write the braces as %7B and %7D.`
      warn('unbound-in-path', message)
    }
  }
  return url
}

/** `{next}` and `{ctx:base_url}{next}` insert a part of a URL, but `/orders/{id}` inserts data. */
function isLink(value: string, before: string): boolean {
  const [isRoot, slash] = /^(?:[a-z]+:\/\/[^/]*)?(\/)?$/i.exec(before) ?? []
  if (isRoot !== undefined) return !slash || /^\/|^[^?#]+\?[^=]*=/.test(value)
  return /^[/?]/.test(value) && !before.endsWith('/')
}

/** Whether the value stands for a whole segment, or a whole link, and is empty. */
function leavesGap({ text, kind, start, end }: Span, path: string): boolean {
  if (start === 0) return text.trim() === '' && (kind === 'remembered' || end >= path.length)
  return /^[\s/]*$/.test(text) && path[start - 1] === '/' && (path[end] ?? '/') === '/'
}

/** bozr joins a relative URL to the base URL like a file path, which removes dot segments and spare slashes. */
export function normalizeUrl(url: string): string {
  if (/^[a-z][\w+.-]*:\/\//i.test(url)) return url
  const [path = '', rest = ''] = url.split(/([?#].*)/s)
  const joined = `/${posix.normalize(`./${path}`).replace(/^\.\/?$/, '')}`
  return rest === '' ? joined.replace(/\/$/, '') : joined + rest
}
