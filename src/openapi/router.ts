// Finds the operation that a request is for. Contract checks and `callsheet report` share it.
import { unescape } from 'node:querystring'
import { escapeRegex } from '../core/regex.ts'
import type { Operation } from './operations.ts'

const PARAMETER = /\{[^}]*\}/

interface Route {
  readonly operation: Operation
  /** The whole path, with that of a server or of the base URL in front. */
  readonly template: string
  readonly regex: RegExp
}

export class Router {
  readonly #operations: readonly Operation[]
  readonly #tiers = new Map<string, Route[][]>()

  constructor(operations: readonly Operation[]) {
    this.#operations = operations
  }

  /** Returns the operations of every method that match the URL, most specific first. `basePath` is the path of the base URL. */
  at(url: string, basePath = ''): Operation[] {
    const path = normalize(new URL(url).pathname)
    const otherSpelling = path.endsWith('/') ? path.slice(0, -1) : `${path}/`
    const base = normalize(basePath).replace(/\/+$/, '')
    const tiers = this.#tiers.get(base) ?? routeTiers(this.#operations, base)
    this.#tiers.set(base, tiers)
    for (const routes of tiers) {
      const isExact = ({ regex }: Route): number => Number(regex.test(path))
      const found = routes
        .filter(({ regex }) => regex.test(path) || regex.test(otherSpelling))
        .toSorted((a, b) => bySpecificity(a, b) || isExact(b) - isExact(a))
      if (found.length > 0) return found.map(({ operation }) => operation)
    }
    return []
  }

  find(method: string, url: string, basePath?: string): Operation | undefined {
    return this.at(url, basePath).find((operation) => operation.method === method)
  }
}

/** The ways to read a path, best first. A later one is tried only if no earlier one matches. */
function routeTiers(operations: readonly Operation[], base: string): Route[][] {
  const asDocumented: Route[] = []
  // A test server is often mounted at a path that is not documented.
  const mounted: Route[] = []
  // `/{org}/{repo}` also matches `/api/users`, but only by chance if the base path is `/api`.
  const byWildcard: Route[] = []
  for (const operation of operations) {
    mounted.push(toRoute(operation, base))
    for (const server of operation.basePaths) {
      const route = toRoute(operation, server)
      const isLiteral = !PARAMETER.test(server) && `${route.template}/`.startsWith(`${base}/`)
      ;(isLiteral ? asDocumented : byWildcard).push(route)
      if (base !== '') mounted.push(toRoute(operation, base + server))
    }
  }
  return [asDocumented, mounted, byWildcard]
}

function toRoute(operation: Operation, prefix: string): Route {
  const template = prefix + operation.path.replace(/[?#].*/, '')
  const source = template.split(PARAMETER).map(normalize).map(escapeRegex).join('[^/]+')
  return { operation, template: normalize(template), regex: new RegExp(`^${source}$`) }
}

/** Gives `/a b` and `/a%20b` one spelling. An escaped slash stays inside its segment. */
function normalize(path: string): string {
  return path
    .split('/')
    .map((segment) => unescape(segment).replaceAll('/', '%2F'))
    .join('/')
}

/** Segment by segment, `me` comes before `{name}.tar.gz`, then `{name}.{extension}`, then `{id}`. */
function bySpecificity(a: Route, b: Route): number {
  const scores = ({ template }: Route): number[] =>
    template.split('/').map((segment) => {
      const literals = segment.split(PARAMETER)
      return literals.length === 1 ? Number.MAX_SAFE_INTEGER : literals.join('').length
    })
  const others = scores(b)
  return (
    scores(a)
      .map((score, index) => (others[index] ?? score) - score)
      .find((difference) => difference !== 0) ?? 0
  )
}
