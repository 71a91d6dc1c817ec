import type * as Ast from 'acorn'
import { responseError } from '../../core/errors.ts'
import { toJson, toText } from '../../core/json/convert.ts'
import { isJson, isRecord } from '../../core/json/value.ts'
import { describeContents, nearest } from '../../core/wording.ts'
import type { Site } from './sites.ts'
import { isGroovyTrue, isTruthy, wrongType } from './values.ts'

/** Ends an assertion at its first false line, since later lines may depend on it. */
export class FalseLine extends Error {}

export interface Decision {
  readonly id: number
  /** The subexpressions that it tested. */
  readonly operands: readonly number[]
  /** For a method such as `every`, what its callback found. */
  readonly finding?: string
}

/** Records the values seen in one evaluation, in order to explain a failure. An `id` is an index into `sites`. */
export class Trace {
  /** The latest value of each subexpression of the current line. */
  readonly parts = new Map<number, unknown>()
  /** The operands of each `==` that was false. */
  readonly unequal = new Map<number, [actual: unknown, expected: unknown]>()
  /** The objects and arrays of the current line that were only looked into. */
  readonly traversed = new Set<number>()
  /** The test that was evaluated last, and so decided the line. */
  decisive: Decision | undefined
  lastLine: { readonly id: number; readonly value: unknown; readonly message?: string } | undefined
  /** An `assert` held in the last statement, which therefore needs no value. */
  hasAsserted = false
  hasFailed = false
  /** The id of the subexpression that was evaluated last, which locates an error. */
  latest: number | undefined

  protected readonly sites: readonly Site[]
  /** Explains the latest missing property, for when its `undefined` is noticed in another subexpression. */
  protected explainMiss: (() => string) | undefined
  readonly #misses = new Map<number, { explain: () => string; object: unknown; key: string | number }>()
  readonly #isAssertion: boolean

  constructor(sites: readonly Site[], isAssertion: boolean) {
    this.sites = sites
    this.#isAssertion = isAssertion
  }

  beginLastStatement(): void {
    this.#stopIfFailed()
    this.lastLine = undefined
    this.hasAsserted = false
    this.parts.clear()
    this.unequal.clear()
    this.traversed.clear()
    this.decisive = undefined
  }

  line(id: number, value: unknown, type: Ast.Expression['type']): void {
    this.#stopIfFailed()
    this.latest = id
    // `a.b && c == 1` never reaches its comparison when `a.b` is null or missing.
    const isCutShort = type === 'LogicalExpression' && !isTruthy(value)
    const mustBePresent = isCutShort || type === 'MemberExpression'
    this.lastLine = { id, value: mustBePresent ? this.present(id, value) : value }
    this.hasFailed = this.#isAssertion && (value === false || isCutShort)
    this.#stopIfFailed()
  }

  /** A final assignment gives a binder its value. It is never a condition, since `=` may be a slip for `==`. */
  assignmentLine(id: number, value: unknown): void {
    this.#stopIfFailed()
    if (!this.#isAssertion) this.lastLine = { id, value }
  }

  /** Groovy's `assert`, which ends the evaluation from any depth. */
  assert(id: number, value: unknown, message?: () => unknown): true {
    this.#stopIfFailed()
    // A function, a regex and the text of a `{flag}` that is off would all count as true.
    if (!isJson(this.present(id, value)) || value === 'false') throw wrongType('assert', 'a condition', value)
    if (isGroovyTrue(value)) return (this.hasAsserted = true)
    this.hasFailed = true
    this.lastLine = { id, value: false }
    if (message) this.lastLine = { id, value: false, message: toText(toJson(message())) }
    throw new FalseLine()
  }

  record<Value>(id: number, value: Value, operands: readonly number[] = []): Value {
    this.parts.set(id, value)
    if (typeof value === 'boolean') this.decisive = { id, operands }
    this.latest = id
    return value
  }

  /** Returns the value, or throws if it is `undefined`. */
  present(id: number, value: unknown): unknown {
    if (value !== undefined) return value
    const explain = this.#misses.get(id)?.explain ?? this.explainMiss
    throw responseError(explain?.() ?? `${this.textOf(id)} has no value.`)
  }

  protected recordLookUp(
    id: number,
    objectId: number,
    object: unknown,
    key: string | number,
    value: unknown,
  ): unknown {
    if (Array.isArray(object) || isRecord(object)) this.traversed.add(objectId)
    if (value === undefined) {
      this.explainMiss = () =>
        `${this.textOf(id)} is missing: ${describeContents(this.textOf(objectId), object, key)}`
      this.#misses.set(id, { explain: this.explainMiss, object, key })
    }
    return this.record(id, value)
  }

  /** For a missing property, an existing one with a similar name. */
  protected similarKey(id: number): string | undefined {
    const { object, key } = this.#misses.get(id) ?? {}
    return isRecord(object) ? nearest(String(key), Object.keys(object)) : undefined
  }

  protected textOf(id: number): string {
    return this.sites[id]?.text ?? ''
  }

  /** Also throws on later lines, so that a `catch` in the expression cannot swallow a false line. */
  #stopIfFailed(): void {
    if (this.hasFailed) throw new FalseLine()
  }
}
