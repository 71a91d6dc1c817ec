import type { ErrorObject, ValidateFunction } from 'ajv'
import { fileURLToPath } from 'node:url'
import { messageOf, ScriptError } from '../source/errors.ts'
import { stringifyJson } from '../source/json-text.ts'
import { formatPath, isObject, type Json, type JsonObject, memberOf, type Path } from '../source/json.ts'
import { propertyOf } from '../source/reflect.ts'
import { counted, describeValue, preview } from '../source/wording.ts'
import { createAjv, draftOf } from './ajv.ts'
import { hasLongNumber, standInsFor } from './stand-ins.ts'

export interface SchemaDocument {
  readonly schema: Json
  /** Where it was read from, which its `$ref`s are relative to. */
  readonly url?: string
}

export interface Violation {
  readonly path: Path
  readonly message: string
  /** The keyword that refused it, as a JSON Pointer. */
  readonly schemaPath: string
}

const MOST_VIOLATIONS = 20
const MOST_CACHED = 200

/** By the text of a schema and of all that it refers to, since compiling takes far longer than a call. */
const validators = new Map<string, ValidateFunction | { readonly needs: string }>()

/** `load` is given the path or URL of each `$ref` that leaves the document. */
export async function compileSchema(
  { schema, url = '' }: SchemaDocument,
  load: (location: string) => Promise<Json>,
): Promise<(value: Json) => Violation[]> {
  const documents = new Map([[url, asSchema(schema)]])
  for (;;) {
    const compiled = compile(documents)
    if (typeof compiled === 'function') break
    const { needs } = compiled
    documents.set(needs, asSchema(await load(needs.startsWith('file:') ? fileURLToPath(needs) : needs)))
  }
  return (value) => findViolations(documents, value)
}

export function asSchema(schema: Json): JsonObject {
  if (isObject(schema)) return schema
  throw new ScriptError(`Expected a JSON Schema, but found ${describeValue(schema)}.`)
}

function compile(
  documents: ReadonlyMap<string, JsonObject>,
  standIn = standInsFor([]),
): ValidateFunction | { readonly needs: string } {
  const plain = [...documents].map(([url, schema]) => [url, asSchema(standIn(schema))] as const)
  const key = JSON.stringify(plain)
  let result = validators.get(key)
  if (!result) {
    if (validators.size >= MOST_CACHED) validators.clear()
    validators.set(key, (result = compileAnew(plain)))
  }
  return result
}

function compileAnew(
  documents: readonly (readonly [string, JsonObject])[],
): ValidateFunction | { needs: string } {
  const [[rootUrl, root] = ['', {}]] = documents
  const draft = draftOf(root)
  const ajv = createAjv(draft)
  const idKey = draft === 'draft-04' ? 'id' : '$id'
  try {
    for (const [url, { $schema: _, ...schema }] of documents) {
      const id = memberOf(schema, idKey)
      const isAbsolute = typeof id === 'string' && URL.canParse(id)
      ajv.addSchema(url && !isAbsolute ? { ...schema, [idKey]: url } : schema, url || 'inline')
    }
    const validate = ajv.getSchema(rootUrl || 'inline')
    if (validate && !('$async' in validate)) return validate
    throw new Error('"$async" is not supported')
  } catch (error) {
    const needs = propertyOf(error, 'missingSchema')
    const isNew =
      typeof needs === 'string' &&
      needs !== '' &&
      needs !== 'inline' &&
      !documents.some(([url]) => url === needs)
    if (isNew) return { needs }
    throw error instanceof ScriptError ? error : invalidSchema(messageOf(error))
  }
}

/** Ajv repeats a fault for each part of the meta-schema that meets it. */
function invalidSchema(reason: string): ScriptError {
  const faults = new Set(reason.replace(/^schema is invalid: | ignored in schema/g, '').split(/, (?=data\b)/))
  const hint = reason.includes('/properties/required must') ? ' "required" goes beside "properties".' : ''
  return new ScriptError(`Invalid schema: ${[...faults].join(', ')}.${hint}`)
}

function findViolations(documents: ReadonlyMap<string, JsonObject>, value: Json): Violation[] {
  const schemas = [...documents.values()]
  const standIn = standInsFor([value, ...schemas])
  const validate = compile(documents, standIn)
  if (typeof validate !== 'function') throw new ScriptError(`Cannot resolve the $ref ${validate.needs}.`)
  if (hasLongNumber(value) && stringifyJson(schemas).includes('"multipleOf":')) {
    throw new ScriptError(
      '"multipleOf" cannot be checked exactly beside numbers this long. Use an expression: id % 2 == 0.',
    )
  }
  return validate(standIn(value)) ? [] : (validate.errors ?? []).map((error) => toViolation(error, value))
}

export function toViolation(
  { instancePath, schemaPath, keyword, params, message }: ErrorObject,
  root: Json,
): Violation {
  const path: (string | number)[] = []
  let value: Json | undefined = root
  for (const token of instancePath.split('/').slice(1)) {
    const key: string | number = Array.isArray(value)
      ? Number(token)
      : token.replaceAll('~1', '/').replaceAll('~0', '~')
    path.push(key)
    value = memberOf(value, key)
  }
  const extra = params.additionalProperty ?? params.unevaluatedProperty
  if (typeof extra === 'string') return { path: [...path, extra], message: 'is not allowed', schemaPath }
  if (keyword === 'required')
    return { path: [...path, String(params.missingProperty)], message: 'is missing', schemaPath }
  const allowed =
    keyword === 'enum'
      ? `must be one of ${preview(params.allowedValues)}`
      : keyword === 'const'
        ? `must be ${preview(params.allowedValue)}`
        : message
  return { path, message: `${allowed}, but is ${preview(value, 80)}`, schemaPath }
}

export function describeViolations(violations: readonly Violation[]): string {
  const lines = violations
    .slice(0, MOST_VIOLATIONS)
    .map(({ path, message }) => `  ${formatPath(path)} ${message}`)
  const more = violations.length - lines.length
  return [...new Set(lines), ...(more > 0 ? [`  and ${counted(more, 'more fault')}`] : [])].join('\n')
}
