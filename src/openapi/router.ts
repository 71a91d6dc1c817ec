import { unescape } from 'node:querystring'
import { escapeRegex } from '../core/regex.ts'
import type { Operation } from './operations.ts'

/** Finds the operation that a request is for. */
export class Router {
  readonly #routes: { readonly operation: Operation; readonly pattern: RegExp }[]

  /** `basePath` is that of the base URL, since a test server is often mounted elsewhere than the documented ones. */
  constructor(operations: readonly Operation[], basePath = '') {
    this.#routes = operations.toSorted(byPrecedence).map((operation) => {
      const bases = [...operation.basePaths, basePath.replace(/\/+$/, '')].map(templatePattern).join('|')
      const path = templatePattern(operation.path.replace(/[?#].*/, '').replace(/\/$/, ''))
      return { operation, pattern: new RegExp(`^(?:${bases})${path}/?$`) }
    })
  }

  /** The operations at that URL, whatever their method, the most specific first. */
  at(url: string): Operation[] {
    const segments = new URL(url).pathname
      .split('/')
      .map((segment) => unescape(segment).replaceAll('/', '%2F'))
    const path = segments.join('/')
    return this.#routes.filter(({ pattern }) => pattern.test(path)).map(({ operation }) => operation)
  }

  find(method: string, url: string): Operation | undefined {
    return this.at(url).find((operation) => operation.method === method)
  }
}

function templatePattern(template: string): string {
  return template
    .split(/\{[^}]*\}/)
    .map(escapeRegex)
    .join('[^/]+')
}

/** `/accounts/me` comes before `/accounts/{id}`, segment by segment. */
function byPrecedence(a: Operation, b: Operation): number {
  const rank = ({ path }: Operation): string =>
    path
      .split('/')
      .map((segment) => (!segment.includes('{') ? 0 : /^\{[^}]*\}$/.test(segment) ? 2 : 1))
      .join('')
  return rank(a).localeCompare(rank(b))
}
