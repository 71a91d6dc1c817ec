import { ScriptError } from '../errors.ts'
import type { Hop } from '../http/messages.ts'
import { formatPath, type Json, memberOf, type Path, valueAt } from '../json/value.ts'
import type { Stream } from '../streams/stream.ts'
import { describeContents, didYouMean, quote } from '../wording.ts'

/** The response that a value came from. A relative URL in it is relative to that response. */
export interface Source {
  readonly url: string
  /** The value is a link, or a link's URL. */
  readonly isLink: boolean
  /** The response's `Location` and `Content-Location`. */
  readonly locations: readonly string[]
}

/** A name, or a path from a name, has no value. */
export function unboundError(reference: string, message: string): ScriptError {
  return new ScriptError(message, { code: 'UNBOUND_VARIABLE', variable: reference })
}

/** True for `order` and `order.id`, but not for `order` and `orderId`. */
export function isRootOf(name: string, reference: string): boolean {
  return reference.startsWith(name) && /^(?:[.[]|$)/.test(reference.slice(name.length))
}

/** A connection that a step has opened. */
export interface OpenConnection {
  readonly stream: Stream
  /** The request that opened it. */
  readonly hop: Hop
  readonly checksContract: boolean
  /** The variables of the branch in which it was opened. */
  readonly owner: Variables
  /** Branches that run at the same time can all see it, so none of them may use it. */
  readonly isShared?: boolean
}

/** How a connection appears among the names that a step binds. No variable can be written this way. */
export function connectionName(name: string): string {
  return `connection "${name}"`
}

/** The reverse of `connectionName`. */
export function connectionIn(name: string): string | undefined {
  return /^connection "(.*)"$/s.exec(name)?.[1]
}

export function unknownConnection(name: string, known: Iterable<string>): ScriptError {
  return unboundError(
    connectionName(name),
    `No connection is named ${quote(name)}.${didYouMean(name, known)}`,
  )
}

/** Called on first use, so that a body that nobody reads is never parsed. */
type Provider = () => Json | undefined

/** The variables of a file or a branch. Those that the user binds hide those that Callsheet provides. */
export class Variables {
  /** They have names of their own, but the same scope as variables. */
  readonly connections = new Map<string, OpenConnection>()
  readonly #bound = new Map<string, Json>()
  readonly #provided = new Map<string, Provider>()
  readonly #sources = new Map<string, Source | undefined>()
  readonly #onSet: ((name: string, value: Json) => void) | undefined

  constructor(initial: Iterable<readonly [string, Json]>, onSet?: (name: string, value: Json) => void) {
    this.#onSet = onSet
    for (const [name, value] of initial) this.set(name, value)
  }

  get(name: string): Json | undefined {
    return this.#bound.has(name) ? this.#bound.get(name) : this.#provided.get(name)?.()
  }

  has(name: string): boolean {
    return this.get(name) !== undefined
  }

  /** Whether the user, rather than Callsheet, gave it its value. */
  isBound(name: string): boolean {
    return this.#bound.has(name)
  }

  set(name: string, value: Json): void {
    if (/^u\+[\da-f]{4,6}$/i.test(name)) {
      throw new ScriptError(`${quote(name)} cannot be bound: {${name}} is the escape for a character.`)
    }
    this.#bound.set(name, value)
    this.#sources.delete(name)
    this.#onSet?.(name, value)
  }

  setSource(name: string, source: Source | undefined): void {
    this.#sources.set(name, source)
  }

  sourceOf(reference: string): Source | undefined {
    return this.#sources.get(this.#sources.has(reference) ? reference : reference.replace(/[.[].*/s, ''))
  }

  delete(name: string): void {
    this.#bound.delete(name)
  }

  /** Supplies a value for as long as the user binds no variable of that name. */
  provide(name: string, provider: Provider): void {
    this.#provided.set(name, provider)
  }

  withdraw(name: string): void {
    this.#provided.delete(name)
  }

  /** An independent copy. With `isConcurrent`, other copies are in use at the same time. */
  fork(isConcurrent = false): Variables {
    const copy = new Variables([], this.#onSet)
    for (const [name, value] of this.#bound) copy.#bound.set(name, value)
    for (const [name, provider] of this.#provided) copy.#provided.set(name, provider)
    for (const [name, source] of this.#sources) copy.#sources.set(name, source)
    for (const [name, connection] of this.connections)
      copy.connections.set(name, isConcurrent ? { ...connection, isShared: true } : connection)
    return copy
  }

  /** What the user bound. */
  entries(): [string, Json][] {
    return [...this.#bound]
  }

  names(): string[] {
    return [...new Set([...this.#bound.keys(), ...this.#provided.keys()])]
  }

  /** The value of a name or a path such as `order.lines[0].id`. */
  lookUp(reference: string): Json | undefined {
    if (!/[.[]/.test(reference)) return this.get(reference)
    const split = this.#split(reference)
    return split && valueAt(split.value, split.path)
  }

  /** Whether the reference at least starts with a variable. */
  knowsRootOf(reference: string): boolean {
    return this.#split(reference) !== undefined
  }

  require(reference: string): Json {
    const value = this.lookUp(reference)
    if (value === undefined) throw unboundError(reference, this.explainMissing(reference))
    return value
  }

  /** With `isHidden`, the reference has a value that may not be used here. */
  explainMissing(reference: string, isHidden = false): string {
    const split = isHidden ? undefined : this.#split(reference)
    const names = this.names().filter((name) => !isHidden || name !== reference)
    if (!split) {
      const [root = reference] = reference.split(/[.[]/)
      const isResponse =
        /^(?:body|data|headers|json|res|response)$/.test(root) && this.#provided.has('responseBody')
      const suggestion =
        didYouMean(reference, names) ||
        didYouMean(root, names) ||
        (isResponse ? ' The response is in responseBody, responseHeaders and responseStatus.' : '')
      return `The variable ${quote(reference)} is not bound.${suggestion}`
    }
    let { value } = split
    for (const [depth, key] of split.path.entries()) {
      const member = memberOf(value, key)
      if (member === undefined) {
        const reached = formatPath(split.path.slice(0, depth), split.name)
        return `${reference} is missing: ${describeContents(reached, value, key)}`
      }
      value = member
    }
    return `${reference} is missing.`
  }

  /** Splits a reference into a variable and a path. The user's variables come first, and then the longest name. */
  #split(reference: string): { name: string; value: Json; path: Path } | undefined {
    const ends = [
      reference.length,
      ...[...reference.matchAll(/[.[]/g)].map(({ index }) => index).toReversed(),
    ]
    for (const layer of [this.#bound, this.#provided]) {
      for (const end of ends) {
        const name = reference.slice(0, end)
        const value = layer.has(name) ? this.get(name) : undefined
        if (value !== undefined) return { name, value, path: parsePath(reference.slice(end)) }
      }
    }
    return undefined
  }
}

function parsePath(text: string): Path {
  return [...text.matchAll(/\[(\d+)\]|\.([^.[]*)|.+/g)].map(([whole, index, key]) =>
    index === undefined ? (key ?? whole) : Number(index),
  )
}
