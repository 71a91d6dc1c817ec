import { hasCode, ScriptError } from '../../core/errors.ts'
import { toJson, toText } from '../../core/json/convert.ts'
import { ExactNumber, fitsDouble, isNumber, isNumberText, parseNumber } from '../../core/json/numbers.ts'
import { isRecord } from '../../core/json/value.ts'
import { propertyOf } from '../../core/reflect.ts'
import { escapeRegex } from '../../core/regex.ts'
import { describeContents, describeValue, didYouMean, pluralize, unknownName } from '../../core/wording.ts'
import { comparedWithItself } from '../lint/expressions.ts'
import { expandText, joinParts, type Scope, valueOf } from '../placeholders/fill.ts'
import { parsePlaceholders } from '../placeholders/parse.ts'
import { isInstanceOf } from './groovy/java-types.ts'
import { METHODS, NoAnswerError } from './groovy/methods.ts'
import { isData, methodArguments, nativeArguments, readMember } from './native.ts'
import { BINARY_OPERATORS, UNARY_OPERATORS } from './operators.ts'
import type { Site } from './sites.ts'
import { Trace } from './trace.ts'
import { isGroovyTrue, isTruthy, wrongType } from './values.ts'

const REORDERING = new Set(['sort', 'reverse'])
const RESIZING = new Set(['push', 'pop', 'shift', 'unshift', 'splice', 'fill', 'copyWithin'])
/** A second argument would look checked, and be ignored. */
const TAKE_ONE = new Set(
  'contains containsKey has hasNonNull equals equalsIgnoreCase matches get path'.split(' '),
)
const NAMES_STATUS = /^\{?@?(?:status|responseStatus)@?\}?\s*$/
const MAX_TURNS = 10_000_000
const TAKE_MISSING = new Set(['isMissingNode', 'path'])

/** One evaluation of an instrumented expression, whose code calls these methods. */
export class Run extends Trace {
  readonly #scope: Scope
  /** What the expression made itself, and so may change. */
  readonly #owned = new WeakSet<object>()
  #turns = 0

  constructor(sites: readonly Site[], scope: Scope, isAssertion: boolean) {
    super(sites, isAssertion)
    this.#scope = scope
  }

  placeholder(id: number): unknown {
    const placeholder = this.sites[id]?.placeholder
    const value = placeholder && valueOf(placeholder, this.#scope)
    const isSpelt =
      placeholder?.kind !== 'typed' && placeholder?.kind !== 'expression' && typeof value === 'string'
    return this.record(id, isSpelt && isNumberText(value) ? parseNumber(value) : value)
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
    const value = readMember(object, key)
    // Or `responseBody.error == null` would hold for an HTML page.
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
    if (!TAKE_MISSING.has(name)) this.present(objectId, object)

    const method =
      isData(object) && typeof readMember(object, name) !== 'function' ? METHODS.get(name) : undefined
    if (method && args.length > 1 && TAKE_ONE.has(name))
      throw new ScriptError(`${name}() takes one value, but was given ${args.length}.`)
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
      // Not an unbound variable, which would let a clean-up step be skipped.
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
    const isOwnStatus =
      left === right && [leftId, rightId].every((side) => NAMES_STATUS.test(this.textOf(side)))
    if (isOwnStatus && !this.#scope.variables.isBound('status')) throw comparedWithItself('status')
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

  /** No timer can stop an endless loop. */
  turn(): void {
    if (++this.#turns > MAX_TURNS)
      throw new ScriptError(`The loops have taken ${pluralize(MAX_TURNS, 'turn')}, which is the limit.`)
  }

  /** What `for (… in …)` walks. */
  keyed(id: number, value: unknown): unknown {
    if (isRecord(this.present(id, value))) return value
    throw new ScriptError(
      `for (… in …) needs an object, but ${this.textOf(id)} is ${describeValue(value)}. For the items of a list, write "of".`,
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
      didYouMean(name, METHODS.keys()) || ' Of Groovy and Java, only the everyday methods are here.'
    throw new ScriptError(`There is no method ${name}() on ${describeValue(object)}.${suggestion}`)
  }
}
