import { isNumber, toDecimal } from '../../core/json/numbers.ts'
import { isContainer, isJson, type Json } from '../../core/json/value.ts'

/** A set that agrees with `==`, so that `new Set(ids).size` counts two equal long ids once. */
export class JsonSet extends Set<unknown> {
  #kept: Map<unknown, unknown> | undefined

  constructor(values: Iterable<unknown> = []) {
    super()
    for (const value of values) this.add(value)
  }

  override add(value: unknown): this {
    return super.add(this.#first(value))
  }

  override has(value: unknown): boolean {
    return super.has(this.#first(value))
  }

  override delete(value: unknown): boolean {
    return super.delete(this.#first(value))
  }

  #first(value: unknown): unknown {
    const key = isJson(value) ? canonical(value) : value
    this.#kept ??= new Map()
    if (!this.#kept.has(key)) this.#kept.set(key, value)
    return this.#kept.get(key)
  }
}

function canonical(value: Json): string {
  if (isNumber(value)) return toDecimal(value).toString()
  if (!isContainer(value)) return JSON.stringify(value)
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}:${canonical(member)}`)
  return `${Array.isArray(value) ? '[' : '{'}${members.toSorted().join()}}`
}
