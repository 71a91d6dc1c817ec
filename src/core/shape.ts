import { ScriptError } from './errors.ts'
import { isNumber, type JsonNumber } from './json/numbers.ts'
import { isJson, isRecord, type Json, type JsonObject, type Path } from './json/value.ts'
import { describeValue, formatList, unknownName } from './wording.ts'

interface Problem {
  readonly code: 'INVALID_VALUE' | 'UNKNOWN_KEY' | 'MISSING_KEY'
  readonly path: Path
  readonly message: string
}

/** Recognizes a placeholder for a value that is not known yet, which is therefore valid for any shape. */
type Wildcard = (value: unknown) => boolean

/** What a value must look like. One description provides the validation, its error message and the editor's schema. */
export interface Shape<Type> {
  /** Completes "Expected …". */
  readonly expected: string
  readonly schema: JsonObject
  /** Whether the value itself has the right type, whatever it contains. */
  readonly isKind: (value: unknown) => boolean
  readonly validateInside?: (value: unknown, wildcard?: Wildcard) => Problem | undefined
  /** Never set. It only carries the TypeScript type. */
  readonly type?: Type
}

export type TypeOf<Of> = Of extends Shape<infer Type> ? Type : never

export function validate(shape: Shape<unknown>, value: unknown, wildcard?: Wildcard): Problem | undefined {
  if (wildcard?.(value)) return undefined
  if (shape.isKind(value)) return shape.validateInside?.(value, wildcard)
  return {
    code: 'INVALID_VALUE',
    path: [],
    message: `Expected ${shape.expected}, but found ${describeValue(value)}.`,
  }
}

export function isValid<Type>(shape: Shape<Type>, value: unknown): value is Type {
  return validate(shape, value) === undefined
}

/** Returns the value with its type known, or throws an error whose path leads to the invalid part. */
export function validated<Type>(shape: Shape<Type>, value: unknown): Type {
  if (isValid(shape, value)) return value
  const problem = validate(shape, value)
  throw new ScriptError(problem?.message ?? '', problem)
}

export function scalar<Type>(
  expected: string,
  schema: JsonObject,
  isKind: (value: unknown) => value is Type,
): Shape<Type> {
  return { expected, schema, isKind }
}

export const anyJson: Shape<Json> = scalar('a JSON value', {}, (value) => isJson(value))
export const string: Shape<string> = scalar(
  'a string',
  { type: 'string' },
  (value) => typeof value === 'string',
)
export const boolean: Shape<boolean> = scalar(
  'true or false',
  { type: 'boolean' },
  (value) => typeof value === 'boolean',
)
export const number: Shape<JsonNumber> = scalar('a number', { type: 'number' }, isNumber)
export const nullValue: Shape<null> = scalar('null', { type: 'null' }, (value) => value === null)
export const nonEmptyString: Shape<string> = scalar(
  'a non-empty string',
  { type: 'string', minLength: 1 },
  (value): value is string => typeof value === 'string' && value.trim() !== '',
)

export function integer(
  expected: string,
  minimum: number,
  maximum = Number.MAX_SAFE_INTEGER,
): Shape<JsonNumber> {
  return scalar(
    expected,
    { type: 'integer', minimum, maximum },
    (value): value is JsonNumber =>
      isNumber(value) &&
      Number.isInteger(Number(value)) &&
      Number(value) >= minimum &&
      Number(value) <= maximum,
  )
}

export function literal<const Value extends string | boolean>(...values: Value[]): Shape<Value> {
  const expected = formatList(
    values.map((value) => JSON.stringify(value)),
    'or',
  )
  return scalar(expected, { enum: values }, (value): value is Value => values.some((each) => each === value))
}

/** The same shape, with another description in error messages. */
export function named<Type>(expected: string, shape: Shape<Type>): Shape<Type> {
  return { ...shape, expected }
}

export function described<Type>(description: string, shape: Shape<Type>): Shape<Type> {
  return { ...shape, schema: { description, ...shape.schema } }
}

export function oneOf<Shapes extends Shape<unknown>[]>(...shapes: Shapes): Shape<TypeOf<Shapes[number]>> {
  return {
    expected: formatList(
      shapes.map((shape) => shape.expected),
      'or',
    ),
    schema: { anyOf: shapes.map((shape) => shape.schema) },
    isKind: (value) => shapes.some((shape) => shape.isKind(value)),
    validateInside(value, wildcard) {
      const misfits = shapes
        .filter((shape) => shape.isKind(value))
        .map((shape) => validate(shape, value, wildcard))
      return misfits.includes(undefined) ? undefined : misfits[0]
    },
  }
}

export function arrayOf<Item>(item: Shape<Item>, least = 0, most = Infinity): Shape<Item[]> {
  return {
    expected: least === 0 ? 'an array' : 'a non-empty array',
    schema: {
      type: 'array',
      items: item.schema,
      minItems: least,
      ...(most < Infinity && { maxItems: most }),
    },
    isKind: (value) => Array.isArray(value) && value.length >= least && value.length <= most,
    validateInside: (value, wildcard) =>
      Array.isArray(value) ? firstProblem(value.entries(), () => item, wildcard) : undefined,
  }
}

/** One item, or a non-empty array of them. */
export function oneOrMore<Item>(item: Shape<Item>): Shape<Item | Item[]> {
  return named(`${item.expected}, or a non-empty array of those`, oneOf(item, arrayOf(item, 1)))
}

export function recordOf<Member>(member: Shape<Member>, least = 0): Shape<Record<string, Member>> {
  return {
    expected: least === 0 ? 'an object' : 'a non-empty object',
    schema: { type: 'object', additionalProperties: member.schema, minProperties: least },
    isKind: (value) => isRecord(value) && Object.keys(value).length >= least,
    validateInside: (value, wildcard) =>
      isRecord(value) ? firstProblem(Object.entries(value), () => member, wildcard) : undefined,
  }
}

export type Fields = Readonly<Record<string, Shape<unknown>>>
type FieldValues<Of extends Fields> = { [Key in keyof Of]?: TypeOf<Of[Key]> }

/** An object with known keys, of which only those in `required` must be present. */
export function objectOf<Of extends Fields, Required extends keyof Of & string = never>(
  members: Of,
  required: Required[] = [],
  noun = 'key',
): Shape<FieldValues<Of> & { [Key in Required]: TypeOf<Of[Key]> }> {
  const keys = required.length > 0 ? required : Object.keys(members).slice(0, 2)
  const properties = Object.fromEntries(Object.entries(members).map(([key, shape]) => [key, shape.schema]))
  return {
    expected:
      keys.length > 0 ? `an object such as {${keys.map((key) => `"${key}": …`).join(', ')}}` : 'an object',
    schema: { type: 'object', properties, required, additionalProperties: false },
    isKind: isRecord,
    validateInside(value, wildcard) {
      const given = Object.entries(isRecord(value) ? value : {}).filter(([, member]) => member !== undefined)
      const unknown = given.find(([key]) => !Object.hasOwn(members, key))?.[0]
      if (unknown !== undefined)
        return {
          code: 'UNKNOWN_KEY',
          path: [unknown],
          message: unknownName(noun, unknown, Object.keys(members)),
        }
      const missing = required.find((name) => !given.some(([key]) => key === name))
      if (missing !== undefined)
        return { code: 'MISSING_KEY', path: [], message: `The ${noun} "${missing}" is missing.` }
      return firstProblem(given, (key) => members[key] ?? anyJson, wildcard)
    },
  }
}

function firstProblem<Key extends string | number>(
  entries: Iterable<[Key, unknown]>,
  shapeOf: (key: Key) => Shape<unknown>,
  wildcard: Wildcard | undefined,
): Problem | undefined {
  for (const [key, value] of entries) {
    const problem = validate(shapeOf(key), value, wildcard)
    if (problem) return { ...problem, path: [key, ...problem.path] }
  }
  return undefined
}
