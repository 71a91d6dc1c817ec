// Ajv, with our own code for the keywords that it gets wrong. It compares numbers as doubles, trips on properties
// such as `constructor`, takes quadratic time for `uniqueItems`, and loses track of what has been evaluated.
import type { ErrorObject, ValidateFunction } from 'ajv'
import type { default as Ajv, Options } from 'ajv/dist/core.js'
import { hasCode, messageOf, ScriptError } from '../errors.ts'
import { toJson, tryParseJson } from '../json/convert.ts'
import { hasLongNumber, type StandIns, standInsFor } from '../json/doubles.ts'
import { isMultipleOf, isNumber, isWhole } from '../json/numbers.ts'
import {
  escapeToken,
  formatPath,
  isContainer,
  isObject,
  type Json,
  jsonEqual,
  type JsonObject,
  memberOf,
  plainNumbers,
  toArray,
} from '../json/value.ts'
import { lazy } from '../lazy.ts'
import { propertyOf } from '../reflect.ts'
import { compileRegex, splitFlags, testRegex } from '../regex.ts'
import { preview } from '../wording.ts'
import { matchesFormat } from './formats.ts'
import { toViolation } from './violations.ts'

export const loadAjv = lazy<new (options?: Options) => Ajv>('ajv/dist/2020.js')

export type ErrorsOf = (value: Json) => ErrorObject[]

/**
 * Takes a schema of draft 2020-12 in which every reference is `#/$defs/<name>`.
 * `invalid` makes the error for a schema that cannot be used.
 */
export function compileValidator(schema: JsonObject, invalid: (reason: string) => ScriptError): ErrorsOf {
  const create = (standIns: StandIns): Validator => {
    try {
      return new Validator(standIns(schema), standIns)
    } catch (error) {
      throw invalid(messageOf(error).replace(/\.$/, ''))
    }
  }
  const usual = create(standInsFor([]))
  const isLong = hasLongNumber(schema)
  return (value) => {
    const validator = isLong || hasLongNumber(value) ? create(standInsFor([value, schema])) : usual
    try {
      return validator.errorsOf(value)
    } catch (error) {
      // It may come from another realm, where `instanceof` would miss it.
      if (propertyOf(error, 'name') !== 'RangeError') throw error
      throw invalid('it is defined only by itself')
    }
  }
}

interface Keyword {
  readonly type?: 'number' | 'string' | 'array' | 'object'
  readonly holds: (argument: Json, data: Json, parent: JsonObject) => boolean
  /** The message, or the errors inside. It runs only for a failure that is reported. */
  readonly explain: (argument: Json, data: Json, parent: JsonObject) => string | ErrorObject[]
}

class Validator {
  readonly #root: Json
  readonly #standIns: StandIns
  readonly #compiled = new Map<Json, ValidateFunction>()
  readonly #patterns = new Map<string, RegExp>()
  /** Without this, the time for `unevaluatedProperties` would double with each level of a tree. */
  #verdicts = new WeakMap<object, Map<Json, boolean>>()
  readonly #ajv = new (loadAjv())({
    allErrors: true,
    verbose: true,
    ownProperties: true,
    strict: false,
    meta: false,
    validateSchema: false,
    addUsedSchema: false,
    logger: false,
    code: {
      optimize: false,
      regExp: Object.assign((source: string) => this.#regexFor(source), { code: 'new RegExp' }),
    },
  })

  readonly #keywords: Readonly<Record<string, Keyword>> = {
    // Ajv would copy all the errors so far at each reference that fails.
    $ref: {
      holds: (reference, data) => this.#compile(this.#target(reference))(data),
      explain: (reference, data) => this.#errors(this.#target(reference), data),
    },
    const: { holds: jsonEqual, explain: (value) => `must be ${this.#show(value)}` },
    enum: {
      holds: (values, data) => toArray(values).some((value) => jsonEqual(value, data)),
      explain: (values) => `must be one of ${this.#show(values)}`,
    },
    // Ajv still checks the type itself, but every large double is whole.
    type: {
      type: 'number',
      holds: (types, data) => {
        const number = this.#standIns.original(data)
        return (
          toArray(types).includes('number') ||
          !Number.isInteger(data) ||
          (isNumber(number) && isWhole(number))
        )
      },
      explain: (types) => `must be ${toArray(types).join()}`,
    },
    multipleOf: {
      type: 'number',
      holds: (argument, data) => {
        const [number, factor] = [data, argument].map(this.#standIns.original)
        return isNumber(number) && isNumber(factor) && isMultipleOf(number, factor)
      },
      explain: (factor) => `must be multiple of ${this.#show(factor)}`,
    },
    format: {
      holds: (format, data) =>
        matchesFormat(String(format), isNumber(data) ? this.#standIns.original(data) : data) ?? true,
      explain: (format) => `must match format ${preview(format)}`,
    },
    uniqueItems: {
      type: 'array',
      holds: (isUnique, data) => isUnique !== true || !findRepeat(toArray(data)),
      explain: (_, data) =>
        `must NOT have duplicate items (items ## ${findRepeat(toArray(data))?.join(' and ')} are identical)`,
    },
    // An OpenAPI document's `contentSchema`, which describes the JSON inside a string.
    $jsonContent: {
      type: 'string',
      holds: (schema, data) => this.#isValid(schema, jsonInside(data)),
      explain: (schema, data) => {
        const content = jsonInside(data)
        const [first] = content === undefined ? [] : this.#errors(schema, content)
        if (content === undefined || !first) return 'must be JSON text'
        const { path, message } = toViolation(first, content)
        return `must be JSON text that fits its schema (${formatPath(path)} ${message})`
      },
    },
    unevaluatedItems: this.#unevaluated('array'),
    unevaluatedProperties: this.#unevaluated('object'),
  }

  constructor(root: Json, standIns: StandIns) {
    this.#root = root
    this.#standIns = standIns
    for (const [keyword, { type, holds }] of Object.entries(this.#keywords)) {
      this.#ajv.removeKeyword(keyword).addKeyword({
        keyword,
        ...(type && { type }),
        errors: false,
        compile: (argument: Json, parent: JsonObject) => (data: Json) => holds(argument, data, parent),
      })
    }
    for (const schema of [root, ...Object.values(memberOf(root, '$defs') ?? {})]) this.#compile(schema)
  }

  errorsOf(value: Json): ErrorObject[] {
    this.#verdicts = new WeakMap()
    return this.#errors(this.#root, this.#standIns(value))
  }

  #compile(schema: Json): ValidateFunction {
    let validate = this.#compiled.get(schema)
    if (!validate)
      this.#compiled.set(schema, (validate = this.#ajv.compile(isObject(schema) ? schema : schema !== false)))
    return validate
  }

  #errors(schema: Json, value: Json): ErrorObject[] {
    const validate = this.#compile(schema)
    if (validate(value)) return []
    // An `if` only repeats that its `then` or `else` failed.
    const errors = (validate.errors ?? []).filter(({ keyword }) => keyword !== 'if')
    return errors.flatMap((error) => {
      const own = 'type' in error.params ? undefined : this.#keywords[error.keyword]
      if (!own) return error
      const explained = own.explain(toJson(error.schema), toJson(error.data), error.parentSchema ?? {})
      if (typeof explained === 'string') return { ...error, message: explained }
      return explained.map((inner) => ({
        ...error,
        ...inner,
        instancePath: error.instancePath + inner.instancePath,
      }))
    })
  }

  #isValid(schema: Json | undefined, data: Json | undefined): boolean {
    if (schema === undefined || data === undefined) return false
    if (!isContainer(data)) return this.#compile(schema)(data)
    const verdicts = this.#verdicts.get(data) ?? new Map<Json, boolean>()
    this.#verdicts.set(data, verdicts)
    const verdict = verdicts.get(schema) ?? this.#compile(schema)(data)
    verdicts.set(schema, verdict)
    return verdict
  }

  #target(reference: Json): Json {
    const target = memberOf(memberOf(this.#root, '$defs'), String(reference).slice('#/$defs/'.length))
    if (target === undefined) throw new TypeError(`${preview(reference)} is not in the schema`)
    return target
  }

  /** A syntax error is thrown now. Another language's escape is an error only for a string that it must match. */
  #regexFor(source: string): { test: (text: string) => boolean; toString: () => string } {
    try {
      this.#patterns.set(source, compilePattern(source))
    } catch (error) {
      if (hasCode(error, 'SYNTAX_ERROR')) throw error
    }
    // Ajv tells regexes apart by their text.
    return { test: (text) => this.#matchesPattern(source, text), toString: () => source }
  }

  #matchesPattern(source: string, text: string): boolean {
    let regex = this.#patterns.get(source)
    if (!regex) this.#patterns.set(source, (regex = compilePattern(source)))
    try {
      return testRegex(regex, text)
    } catch (error) {
      if (propertyOf(error, 'name') !== 'RangeError') throw error
      throw new ScriptError(
        `The pattern ${preview(source)} ran out of stack on ${preview(text, 40)}. Repeat a character class, not a group.`,
        { code: 'LIMIT_EXCEEDED' },
      )
    }
  }

  #show(value: Json): string {
    return preview(this.#standIns.original(value))
  }

  #unevaluated(type: 'array' | 'object'): Keyword {
    const rejected = (schema: Json, data: Json, parent: JsonObject): (string | number)[] => {
      const applied = this.#applied(parent, data)
      const keys = Array.isArray(data) ? [...data.keys()] : Object.keys(data ?? {})
      return keys.filter(
        (key) =>
          !applied.some((each) => this.#evaluates(each, each !== parent, key, data)) &&
          !this.#isValid(schema, memberOf(data, key)),
      )
    }
    return {
      type,
      holds: (schema, data, parent) => rejected(schema, data, parent).length === 0,
      explain: (schema, data, parent) =>
        rejected(schema, data, parent).flatMap((key) => {
          const token = `/${escapeToken(key)}`
          const errors = this.#errors(schema, memberOf(data, key) ?? null)
          return errors.map((error) => ({
            ...error,
            ...(schema === false && { parentSchema: parent }),
            instancePath: token + error.instancePath,
          }))
        }),
    }
  }

  /** The schema, and those that apply with it to the same value. One that must match is taken to: it reports itself. */
  #applied(schema: JsonObject, data: Json): JsonObject[] {
    const applied = new Set([schema])
    for (const each of applied) {
      const { $ref, allOf = [], anyOf = [], oneOf = [], dependentSchemas = {} } = each
      const inner = [
        $ref === undefined ? [] : this.#target($ref),
        allOf,
        [anyOf, oneOf].flat().filter((choice) => this.#isValid(choice, data)),
        this.#isValid(each.if, data) ? [each.if, each.then] : each.if === undefined ? [] : [each.else],
        Object.keys(dependentSchemas ?? {})
          .filter((name) => memberOf(data, name) !== undefined)
          .map((name) => memberOf(dependentSchemas, name)),
      ]
      for (const part of inner.flat()) if (isObject(part)) applied.add(part)
    }
    return [...applied]
  }

  #evaluates(schema: JsonObject, isInner: boolean, key: string | number, data: Json): boolean {
    if (typeof key === 'number') {
      return (
        'items' in schema ||
        (isInner && 'unevaluatedItems' in schema) ||
        memberOf(schema.prefixItems, key) !== undefined ||
        this.#isValid(schema.contains, memberOf(data, key))
      )
    }
    return (
      'additionalProperties' in schema ||
      (isInner && 'unevaluatedProperties' in schema) ||
      memberOf(schema.properties, key) !== undefined ||
      Object.keys(schema.patternProperties ?? {}).some((source) => this.#matchesPattern(source, key))
    )
  }
}

function jsonInside(text: Json): Json | undefined {
  const content = tryParseJson(String(text))
  return content === undefined ? undefined : plainNumbers(content)
}

/** The indexes of the first two equal elements. */
function findRepeat(items: readonly Json[]): [number, number] | undefined {
  const sorted = (_: string, value: Json): Json =>
    isObject(value)
      ? Object.fromEntries(Object.entries(value).toSorted(([a], [b]) => (a < b ? -1 : 1)))
      : value
  const indexes = new Map<string, number>()
  for (const [index, item] of items.entries()) {
    const text = JSON.stringify(item, sorted)
    const earlier = indexes.get(text)
    if (earlier !== undefined) return [earlier, index]
    indexes.set(text, index)
  }
  return undefined
}

export function compilePattern(pattern: string): RegExp {
  const { source, flags } = splitFlags(pattern)
  try {
    return new RegExp(source, flags.includes('u') ? flags : `${flags}u`)
  } catch {
    // Many schemas escape characters that need none, such as `\_`, which Unicode mode rejects.
    const asCode = (escape: string, character: string): string =>
      /[^a-z\d]/i.test(character) ? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}` : escape
    return compileRegex(flags.includes('u') ? pattern.replace(/\\([ -~])/g, asCode) : pattern, 'anywhere')
  }
}
