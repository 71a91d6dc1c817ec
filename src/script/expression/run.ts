import { hasCode, ScriptError } from '../../core/errors.ts'
import { toJson, toText } from '../../core/json/convert.ts'
import { ExactNumber, fitsDouble, isNumber, isNumberText, parseNumber } from '../../core/json/numbers.ts'
import { isRecord } from '../../core/json/value.ts'
import { propertyOf } from '../../core/reflect.ts'
import { escapeRegex } from '../../core/regex.ts'
import { describeContents, describeValue, didYouMean, pluralize, unknownName } from '../../core/wording.ts'
import { rejectExtraArguments, rejectStatusAgainstItself } from '../lint/expressions.ts'
import { expandText, joinParts, type Scope, valueOf } from '../placeholders/fill.ts'
import { parsePlaceholders } from '../placeholders/parse.ts'
import { isInstanceOf } from './groovy/java-types.ts'
import { METHODS, NoAnswerError } from './groovy/methods.ts'
import { isData, methodArguments, nativeArguments, readProperty } from './native.ts'
import { BINARY_OPERATORS, UNARY_OPERATORS } from './operators.ts'
import type { Site } from './sites.ts'
import { Trace } from './trace.ts'
import { isGroovyTrue, isTruthy, wrongType } from './values.ts'

const REORDERING = new Set(['sort', 'reverse'])
const RESIZING = new Set(['push', 'pop', 'shift', 'unshift', 'splice', 'fill', 'copyWithin'])
const MAX_ITERATIONS = 10_000_000
/** The methods that can be called on a missing value. */
const ACCEPT_MISSING = new Set(['isMissingNode', 'path'])

/** One evaluation of an instrumented expression, whose code calls these methods. */
export class Run extends Trace {
  readonly #scope: Scope
  /** The objects that the expression created itself, and is therefore allowed to modify. */
  readonly #owned = new WeakSet<object>()
  #iterations = 0

  constructor(sites: readonly Site[], scope: Scope, isAssertion: boolean) {
    super(sites, isAssertion)
    this.#scope = scope
  }

  placeholder(id: number): unknown {
    const placeholder = this.sites[id]?.placeholder
    const value = placeholder && valueOf(placeholder, this.#scope)
    const isTextual =
      placeholder?.kind !== 'typed' && placeholder?.kind !== 'expression' && typeof value === 'string'
    return this.record(id, isTextual && isNumberText(value) ? parseNumber(value) : value)
  }

  number(digits: string): ExactNumber {
    return new ExactNumber(digits)
  }

  text(written: string): string {
    return expandText(written, this.#scope)
  }

  regex(written: string, flags: string): RegExp {
    return new RegExp(joinParts(parsePlaceholders(written), this.#scope, 'keep', escapeRegex), flags)
  }

  template(chunks: string[], values: unknown[]): string {
    return chunks
      .map((chunk, index) => this.text(chunk) + toText(toJson(index in values ? values[index] : '')))
      .join('')
  }

  own<Made extends object>(value: Made): Made {
    this.#owned.add(value)
    return value
  }

  writable(id: number, value: unknown): unknown {
    if (typeof value === 'object' && value !== null && this.#owned.has(value)) return value
    throw new ScriptError(
      `Cannot change ${this.textOf(id)}: script variables are read-only here. To compare, write ==.`,
    )
  }

  key(id: number, value: unknown): string | number {
    return isNumber(value) && fitsDouble(value) ? Number(value) : toText(toJson(this.present(id, value)))
  }

  member(id: number, objectId: number, object: unknown, key: string | number, isOptional: boolean): unknown {
    if (isOptional && (object ?? null) === null) return this.record(id, undefined)
    if (this.present(objectId, object) === null) {
      throw new ScriptError(`Cannot read ${this.textOf(id)}: ${this.textOf(objectId)} is null.`)
    }
    const value = readProperty(object, key)
    // Otherwise `responseBody.error == null` would pass for an HTML page.
    if (value === undefined && typeof key === 'string' && isData(object) && !isRecord(object)) {
      throw new ScriptError(
        `Cannot read ${this.textOf(id)}: ${describeContents(this.textOf(objectId), object, key)}`,
      )
    }
    return this.recordLookUp(id, objectId, object, key, value)
  }

  method(
    id: number,
    objectId: number,
    object: unknown,
    key: string | number,
    isOptional: boolean,
    args: unknown[],
  ): unknown {
    const name = String(key)
    if (isOptional && (object ?? null) === null) return this.record(id, undefined)
    if (!ACCEPT_MISSING.has(name)) this.present(objectId, object)

    const method =
      isData(object) && typeof readProperty(object, name) !== 'function' ? METHODS.get(name) : undefined
    if (method) rejectExtraArguments(name, args)
    try {
      const result = method
        ? method(`${name}()`, object, ...args)
        : this.#callNative(objectId, object, name, args)
      return this.recordLookUp(id, objectId, object, typeof args[0] === 'string' ? args[0] : '', result)
    } catch (error) {
      throw error instanceof NoAnswerError && this.explainMiss ? new ScriptError(this.explainMiss()) : error
    }
  }

  /** A variable may share a function's name: `now` and `now()`. */
  callee(name: string, read: () => unknown): unknown {
    const { functions } = this.#scope
    try {
      const value = read()
      return typeof value === 'function' ? value : (functions.get(name) ?? value)
    } catch (error) {
      // This must not be reported as an unbound variable, which would let a cleanup step be skipped.
      throw hasCode(error, 'UNBOUND_VARIABLE')
        ? new ScriptError(unknownName('function', name, functions.keys()))
        : error
    }
  }

  invoke(id: number, callee: unknown, args: unknown[]): unknown {
    if (typeof callee !== 'function') throw wrongType(this.textOf(id), 'a function to call', callee)
    const isFromPlugin = [...this.#scope.functions.values()].some((known) => known === callee)
    return this.record(id, callee(...(isFromPlugin ? args.map(toJson) : nativeArguments(callee, args))))
  }

  construct(callee: unknown, args: unknown[]): unknown {
    if (typeof callee !== 'function') throw wrongType('new', 'a class', callee)
    return this.own(Reflect.construct(callee, nativeArguments(callee, args)))
  }

  binary(
    id: number,
    symbol: string,
    leftId: number,
    left: unknown,
    rightId: number,
    right: unknown,
  ): unknown {
    if (left === right)
      rejectStatusAgainstItself([this.textOf(leftId), this.textOf(rightId)], this.#scope.variables)
    const result = BINARY_OPERATORS[symbol]?.(
      this.present(leftId, left),
      this.present(rightId, right),
      symbol,
    )
    if (result === false && (symbol === '==' || symbol === '===')) this.unequal.set(id, [left, right])
    return this.record(id, result)
  }

  isNull(id: number, value: unknown, expected: boolean): boolean {
    this.explainMiss = undefined
    return this.record(id, ((value ?? null) === null) === expected)
  }

  instanceOf(id: number, valueId: number, value: unknown, className: string): boolean {
    return this.record(id, isInstanceOf(this.present(valueId, value), className))
  }

  unary(symbol: string, id: number, value: unknown): unknown {
    return UNARY_OPERATORS[symbol]?.(symbol === 'typeof' ? value : this.present(id, value))
  }

  logical(symbol: string, left: unknown, right: () => unknown): unknown {
    if (symbol === '??') return left ?? right()
    if (symbol === '?:') return isGroovyTrue(left) ? left : right()
    return isTruthy(left) === (symbol === '&&') ? right() : left
  }

  test(id: number, value: unknown): boolean {
    return isTruthy(this.present(id, value))
  }

  /** Counts loop iterations, since no timeout can interrupt an infinite loop. */
  countIteration(): void {
    if (++this.#iterations > MAX_ITERATIONS)
      throw new ScriptError(`Loop limit exceeded (${pluralize(MAX_ITERATIONS, 'iteration')}).`, {
        code: 'LIMIT_EXCEEDED',
      })
  }

  /** Validates the object of a `for (… in …)` loop. */
  forInObject(id: number, value: unknown): unknown {
    if (isRecord(this.present(id, value))) return value
    throw new ScriptError(
      `for (… in …) needs an object, but ${this.textOf(id)} is ${describeValue(value)}. To loop over an array, use "of".`,
    )
  }

  #callNative(objectId: number, object: unknown, name: string, args: unknown[]): unknown {
    let receiver = object instanceof ExactNumber ? Number(object) : object
    if (Array.isArray(object) && RESIZING.has(name)) this.writable(objectId, object)
    if (Array.isArray(object) && REORDERING.has(name) && !this.#owned.has(object)) receiver = [...object]
    if (object === Object && /^(?:assign|define|setPrototypeOf|freeze)/.test(name))
      this.writable(objectId, args[0])

    const native = receiver === null ? undefined : propertyOf(Object(receiver), name)
    if (typeof native === 'function')
      return native.apply(receiver, methodArguments(receiver, name, native, args))
    const suggestion =
      didYouMean(name, METHODS.keys()) || ' Only common Groovy and Java methods are supported.'
    throw new ScriptError(`There is no method ${name}() on ${describeValue(object)}.${suggestion}`)
  }
}
